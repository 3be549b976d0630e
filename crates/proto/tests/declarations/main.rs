//! Checks that the rest of the workspace takes the HTTP API from this crate's declarations.
#![cfg(test)]

mod jsdoc;
mod spelled_paths;
mod web_ui;

use std::path::Path;

fn crates_folder() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().unwrap()
}
