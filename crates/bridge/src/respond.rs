//! Responses whose types tell the OpenAPI document their status.

use aide::OperationOutput;
use aide::generate::GenContext;
use aide::openapi::{self, Operation};
use axum::http::StatusCode;
use axum::response::{IntoResponse, Response};

/// 201, with this body.
pub(crate) struct Created<T>(pub(crate) T);

impl<T: IntoResponse> IntoResponse for Created<T> {
    fn into_response(self) -> Response {
        (StatusCode::CREATED, self.0).into_response()
    }
}

impl<T: OperationOutput> OperationOutput for Created<T> {
    type Inner = T::Inner;

    fn inferred_responses(
        context: &mut GenContext,
        operation: &mut Operation,
    ) -> Vec<(Option<openapi::StatusCode>, openapi::Response)> {
        let response = T::operation_response(context, operation).unwrap_or_default();
        vec![(Some(openapi::StatusCode::Code(201)), response)]
    }
}

/// A body that is not JSON.
pub(crate) trait Medium {
    const TYPE: &str;
}

pub(crate) struct Raw<M>(Response, std::marker::PhantomData<M>);

impl<M: Medium> Raw<M> {
    pub(crate) fn new(body: impl IntoResponse) -> Self {
        Self(([("content-type", M::TYPE)], body).into_response(), std::marker::PhantomData)
    }
}

impl<M> IntoResponse for Raw<M> {
    fn into_response(self) -> Response {
        self.0
    }
}

impl<M: Medium> OperationOutput for Raw<M> {
    type Inner = ();

    fn inferred_responses(
        _: &mut GenContext,
        _: &mut Operation,
    ) -> Vec<(Option<openapi::StatusCode>, openapi::Response)> {
        let content = [(M::TYPE.to_owned(), openapi::MediaType::default())].into_iter().collect();
        vec![(
            Some(openapi::StatusCode::Code(200)),
            openapi::Response { content, ..Default::default() },
        )]
    }
}
