//! Parses a model's verdict.

use serde::Deserialize;
use serde_json::Value;

#[derive(Deserialize)]
pub(super) struct Finding {
    pub(super) nick: String,
    pub(super) severity: String,
    pub(super) reason: Option<String>,
}

/// At most this many brackets are tried as the start of the JSON.
const MAX_STARTS: usize = 100;

/// One finding that cannot be read does not void the others.
fn parse_json(text: &str) -> Option<Vec<Finding>> {
    let json = serde_json::Deserializer::from_str(text).into_iter::<Value>().next()?.ok()?;
    let list = json.get("incidents").unwrap_or(&json);
    let items = list.as_array().map_or(std::slice::from_ref(list), Vec::as_slice);
    let found: Vec<_> = items.iter().filter_map(|item| Finding::deserialize(item).ok()).collect();
    (items.is_empty() || !found.is_empty()).then_some(found)
}

/// Models wrap JSON in fences and words, and some answer in the form of a report.
pub(super) fn findings(answer: &str) -> Option<Vec<Finding>> {
    let mut starts = answer.match_indices(['{', '[']).take(MAX_STARTS);
    if let Some(found) = starts.find_map(|(start, _)| parse_json(&answer[start..])) {
        return Some(found);
    }
    let parse_line = |line: &str| {
        let field = |name| {
            line.split('|').find_map(|part| Some(part.trim().strip_prefix(name)?.trim().to_owned()))
        };
        Some(Finding {
            nick: field("nick:")?,
            severity: field("severity:")?,
            reason: field("reason:"),
        })
    };
    Some(answer.lines().filter_map(parse_line).collect::<Vec<_>>())
        .filter(|found| !found.is_empty() || answer.trim().eq_ignore_ascii_case("clean"))
}

#[test]
fn a_verdict_is_found_in_what_models_write() {
    let count = |answer| findings(answer).map(|found| found.len());
    assert_eq!(
        count("Sure:\n```json\n{\"incidents\": [{\"nick\": \"a\", \"severity\": \"low\"}]}\n```"),
        Some(1)
    );
    assert_eq!(
        count(
            r#"Message [1]: {"incidents": [7, {"nick": "a", "severity": "low", "reason": null}]}"#
        ),
        Some(1)
    );
    assert_eq!(count("INCIDENT | nick: a | severity: high | reason: spam [x]"), Some(1));
    assert_eq!(
        [count("{\"incidents\": []}"), count("CLEAN"), count("I would rather not")],
        [Some(0), Some(0), None]
    );
}
