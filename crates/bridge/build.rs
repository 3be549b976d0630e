//! Cargo would not otherwise notice a new file in the web UI.

fn main() {
    println!("cargo::rerun-if-changed=ui");
}
