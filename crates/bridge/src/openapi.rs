//! The OpenAPI document, made from the handlers' own types as they are routed.

use std::sync::Arc;

use aide::OperationInput;
use aide::axum::ApiRouter;
use aide::generate::GenContext;
use aide::openapi::{
    OpenApi, Operation, Parameter, ParameterData, ParameterSchemaOrContent, PathStyle, ReferenceOr,
    SchemaObject, SecurityScheme,
};
use aide::operation::{ParamLocation, add_parameters, parameters_from_schema};
use axum::{Extension, Json, Router};
use schemars::JsonSchema;
use wardroom_proto::api::ErrorBody;

use crate::Bridge;
use crate::browser::Browser;
use crate::extract::{
    Auth, Body, ClientIp, IdempotencyKey, Path, Query, RawBody, StreamAuth, Token,
};
use crate::respond::{Medium, Raw};

pub(crate) const BEARER: &str = "bearer";

#[derive(Clone)]
pub(crate) struct Document(Arc<str>);

impl Medium for Document {
    const TYPE: &str = "application/json";
}

pub(crate) async fn get(_: Auth, Extension(Document(json)): Extension<Document>) -> Raw<Document> {
    Raw::new(json.to_string())
}

pub(crate) fn finish(routes: ApiRouter<Bridge>) -> Router<Bridge> {
    let scheme = SecurityScheme::Http {
        scheme: BEARER.into(),
        bearer_format: None,
        description: Some("An API key, a passphrase, or a token from /login".into()),
        extensions: Default::default(),
    };
    let mut api = OpenApi::default();
    let router = routes.finish_api_with(&mut api, |api| {
        let api = api.title("wardroom").version(env!("CARGO_PKG_VERSION"));
        api.security_scheme(BEARER, scheme).default_response::<Json<ErrorBody>>()
    });
    name_path_parameters(&mut api);
    let json = serde_json::to_string(&api).expect("the document has only string keys");
    router.layer(Extension(Document(json.into())))
}

/// A handler knows the type of its path's parameter, and only the route knows its name.
fn name_path_parameters(api: &mut OpenApi) {
    for (path, item) in api.paths.iter_mut().flat_map(|paths| &mut paths.paths) {
        let ReferenceOr::Item(item) = item else { continue };
        for name in path.split('/').filter_map(|part| part.strip_prefix('{')?.strip_suffix('}')) {
            let schema = SchemaObject {
                json_schema: schemars::json_schema!({"type": "string"}),
                external_docs: None,
                example: None,
            };
            let parameter_data = ParameterData {
                name: name.into(),
                description: None,
                required: true,
                deprecated: None,
                format: ParameterSchemaOrContent::Schema(schema),
                example: None,
                examples: Default::default(),
                explode: None,
                extensions: Default::default(),
            };
            let style = PathStyle::Simple;
            item.parameters.push(ReferenceOr::Item(Parameter::Path { parameter_data, style }));
        }
    }
}

impl OperationInput for Auth {
    fn operation_input(_: &mut GenContext, operation: &mut Operation) {
        operation.security.push([(BEARER.into(), Vec::new())].into_iter().collect());
    }
}

impl OperationInput for StreamAuth {
    fn operation_input(context: &mut GenContext, operation: &mut Operation) {
        Auth::operation_input(context, operation);
        Query::<Token>::operation_input(context, operation);
    }
}

impl OperationInput for IdempotencyKey {
    fn operation_input(context: &mut GenContext, operation: &mut Operation) {
        let schema =
            schemars::json_schema!({"properties": {"Idempotency-Key": {"type": "string"}}});
        let parameters = parameters_from_schema(context, schema, ParamLocation::Header);
        add_parameters(context, operation, parameters);
    }
}

impl<T: JsonSchema> OperationInput for Body<T> {
    fn operation_input(context: &mut GenContext, operation: &mut Operation) {
        axum::Json::<T>::operation_input(context, operation);
    }
}

impl<T: JsonSchema> OperationInput for Query<T> {
    fn operation_input(context: &mut GenContext, operation: &mut Operation) {
        axum::extract::Query::<T>::operation_input(context, operation);
    }
}

impl<T> OperationInput for Path<T> {}

impl OperationInput for Browser {}
impl OperationInput for ClientIp {}

impl OperationInput for RawBody {}
