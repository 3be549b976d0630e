//! The OpenAPI document, made from the handlers' own types as they are routed.

use std::sync::Arc;

use aide::axum::ApiRouter;
use aide::openapi::{
    OpenApi, Parameter, ParameterData, ParameterSchemaOrContent, PathStyle, ReferenceOr,
    SchemaObject, SecurityScheme,
};
use axum::{Extension, Json, Router};
use wardroom_proto::api::ErrorBody;

use crate::Bridge;
use crate::extract::Auth;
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
