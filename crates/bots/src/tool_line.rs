//! Parses the lines in which a relay reports tool calls, from `meta` or else from the text.

use wardroom_proto::{Kind, Message};

pub(crate) enum ToolLine<'a> {
    Ran(&'a str),
    Changed(Vec<&'a str>),
    /// The call that this line replies to has failed. The text says how, as in `exit 1`.
    Failed(&'a str),
    Other,
}

impl<'a> ToolLine<'a> {
    pub(crate) fn parse(message: &'a Message) -> Option<Self> {
        let meta = message.meta.as_ref();
        if message.kind != Kind::Tool && meta.is_none_or(|meta| meta["type"] != "tool_result") {
            return None;
        }
        let data = meta.map(|meta| &meta["data"]);
        let files = data
            .and_then(|data| data["files"].as_array())
            .map(|files| files.iter().filter_map(|file| file.as_str()).collect());
        let file = data.and_then(|data| data["file"].as_str()).map(|file| vec![file]);
        Some(match message.text.split_once(' ').unwrap_or_default() {
            ("›", command) => Self::Ran(command),
            ("edit" | "write", names) => {
                Self::Changed(files.or(file).unwrap_or_else(|| names.split(", ").collect()))
            }
            ("↳", how)
                if how.starts_with("failed") || (how.starts_with("exit ") && how != "exit 0") =>
            {
                Self::Failed(how)
            }
            _ => Self::Other,
        })
    }
}
