fn main() -> std::process::ExitCode {
    wardroom::become_relay("codex")
}
