//! Reading a settings file as people save it.

use std::io::ErrorKind;
use std::path::Path;

use anyhow::{Context, anyhow};
use serde::de::DeserializeOwned;

/// Gives `None` if there is no such file.
pub(crate) fn read(path: &Path) -> anyhow::Result<Option<String>> {
    let bytes = match std::fs::read(path) {
        Err(error) if error.kind() == ErrorKind::NotFound => return Ok(None),
        other => other.with_context(|| format!("cannot read {}", path.display()))?,
    };
    let text = decode(&bytes);
    let text = text.with_context(|| format!("{} is not UTF-8; save it as that", path.display()))?;
    Ok(Some(text.replace("\r\n", "\n")))
}

/// UTF-8, or the UTF-16 that a byte-order mark declares.
pub(crate) fn decode(bytes: &[u8]) -> Option<String> {
    let utf16 = |bytes: &[u8], unit: fn([u8; 2]) -> u16| {
        let (pairs, []) = bytes.as_chunks() else { return None };
        char::decode_utf16(pairs.iter().copied().map(unit)).collect::<Result<_, _>>().ok()
    };
    match bytes {
        [0xff, 0xfe, rest @ ..] => utf16(rest, u16::from_le_bytes),
        [0xfe, 0xff, rest @ ..] => utf16(rest, u16::from_be_bytes),
        [0xef, 0xbb, 0xbf, rest @ ..] | rest => {
            String::from_utf8(rest.into()).ok().filter(|text| !text.contains('\0'))
        }
    }
}

/// An empty file gives the defaults.
pub(super) fn parse_yaml<T: DeserializeOwned + Default>(
    text: &str,
    path: &Path,
) -> anyhow::Result<T> {
    // A snippet would print neighbouring lines, and those may hold secrets.
    let options = serde_saphyr::options! { with_snippet: false };
    let parsed = serde_saphyr::from_str_with_options::<Option<T>>(text, options);
    Ok(parsed.map_err(|error| anyhow!("{}: {error}", path.display()))?.unwrap_or_default())
}

#[test]
fn marked_encodings_read_alike() {
    let utf16: Vec<u8> = "\u{feff}é: 1".encode_utf16().flat_map(u16::to_le_bytes).collect();
    for bytes in [&utf16, "\u{feff}é: 1".as_bytes(), "é: 1".as_bytes()] {
        assert_eq!(decode(bytes).as_deref(), Some("é: 1"));
    }
    assert_eq!(decode(b"\xe9: 1"), None);
}
