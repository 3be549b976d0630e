//! Writes a JSON schema as a JSDoc type.

use serde_json::Value;

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Direction {
    Request,
    /// The server leaves an empty optional field out, so such a field is never `null`.
    Reply,
}

pub(crate) fn type_of(schema: &Value, direction: Direction) -> String {
    alternatives(schema, direction).join(" | ")
}

/// Gives the fields of an object, each as `name: type` or `name?: type`.
pub(crate) fn fields(schema: &Value, direction: Direction) -> Vec<String> {
    let field = |(name, field): (&String, &Value)| {
        let is_required = items(&schema["required"]).iter().any(|required| required == name);
        let mut types = alternatives(field, direction);
        types.retain(|it| it != "null" || is_required || direction == Direction::Request);
        format!("{name}{}: {}", if is_required { "" } else { "?" }, types.join(" | "))
    };
    let mut fields: Vec<_> =
        schema["properties"].as_object().into_iter().flatten().map(field).collect();
    // Whether serde_json keeps the order of keys depends on what else is being built.
    fields.sort();
    fields
}

pub(crate) fn object(fields: &[String]) -> String {
    if fields.is_empty() { "{}".into() } else { format!("{{ {} }}", fields.join(", ")) }
}

fn items(list: &Value) -> &[Value] {
    list.as_array().map_or(&[], Vec::as_slice)
}

fn alternatives(schema: &Value, direction: Direction) -> Vec<String> {
    let choices = items(schema.get("oneOf").unwrap_or(&schema["anyOf"]));
    let choices: Vec<_> = choices.iter().flat_map(|it| alternatives(it, direction)).collect();
    let reference = schema["$ref"].as_str().and_then(|to| to.rsplit('/').next());
    let literals = schema.get("const").map_or(items(&schema["enum"]), std::slice::from_ref);
    match (reference, &schema["type"]) {
        (Some(name), _) => vec![name.into()],
        _ if !literals.is_empty() => literals.iter().map(Value::to_string).collect(),
        (_, Value::Null) if choices.is_empty() => vec!["any".into()],
        (_, Value::Null) => choices,
        (_, Value::Array(kinds)) => kinds.iter().map(|it| of_kind(it, schema, direction)).collect(),
        (_, kind) if choices.is_empty() => vec![of_kind(kind, schema, direction)],
        // A struct has a flattened enum.
        (_, kind) => {
            vec![format!("{} & ({})", of_kind(kind, schema, direction), choices.join(" | "))]
        }
    }
}

fn of_kind(kind: &Value, schema: &Value, direction: Direction) -> String {
    match kind.as_str().unwrap() {
        "integer" => "number".into(),
        "array" => format!("Array<{}>", type_of(&schema["items"], direction)),
        "object" if schema.get("properties").is_some() => object(&fields(schema, direction)),
        "object" => {
            format!("Record<string, {}>", type_of(&schema["additionalProperties"], direction))
        }
        primitive => primitive.into(),
    }
}
