use std::io::{BufRead, BufReader};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, ExitStatus, Stdio};

use rustix::process::{Pid, Signal, kill_process};
use serde_json::json;
use tempfile::TempDir;

use super::{Api, Irc, WARDROOM, eventually};

pub(crate) fn signal(pid: u32, signal: Signal) {
    kill_process(Pid::from_raw(pid.try_into().unwrap()).unwrap(), signal).unwrap();
}

/// Gives a command `input`, and gives its exit code and all that it printed.
pub(crate) async fn finish(command: Command, input: &str) -> (i32, String) {
    use tokio::io::AsyncWriteExt;
    let mut command = tokio::process::Command::from(command);
    let mut child = command
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .kill_on_drop(true)
        .spawn()
        .unwrap();
    _ = child.stdin.take().unwrap().write_all(input.as_bytes()).await;
    let output =
        tokio::time::timeout(super::PATIENCE, child.wait_with_output()).await.unwrap().unwrap();
    (
        output.status.code().unwrap(),
        String::from_utf8([output.stdout, output.stderr].concat()).unwrap().trim_end().into(),
    )
}

/// A server with a scratch home, on ports that the system picks at each start.
pub(crate) struct Server {
    home: TempDir,
    process: Option<Child>,
    pub(crate) banner: String,
    /// Only a test whose settings mention them has bots.
    pub(crate) has_bots: bool,
    /// With `TEST_POSTGRES`, a schema of its own in that database.
    postgres: Option<(String, String)>,
}

impl Server {
    pub(crate) fn stopped(settings: &str) -> Self {
        let home = tempfile::tempdir().unwrap();
        std::fs::write(home.path().join("wardroom.yaml"), settings).unwrap();
        let postgres = std::env::var("TEST_POSTGRES")
            .ok()
            .filter(|_| !settings.contains("datastore"))
            .map(|server| {
                let schema = format!("s{}", fastrand::u64(..));
                (format!("{server}?options[search_path]={schema}"), schema)
            });
        Self {
            home,
            process: None,
            banner: String::new(),
            has_bots: settings.contains("bots:"),
            postgres,
        }
    }

    pub(crate) async fn with(settings: &str) -> Self {
        let mut server = Self::stopped(settings);
        server.start().await;
        server
    }

    pub(crate) async fn new() -> Self {
        Self::with("").await
    }

    pub(crate) fn home(&self) -> &Path {
        self.home.path()
    }

    /// `wardroom`, as this server's user would run it.
    pub(crate) fn command(&self, args: &[&str]) -> Command {
        let mut command = Command::new(WARDROOM);
        command.args(args).env_clear().env("HOME", self.home()).current_dir(self.home());
        command.env("WARDROOM_API_ADDR", "127.0.0.1:0").env("WARDROOM_IRC_ADDR", "127.0.0.1:0");
        command.envs(self.postgres.iter().map(|(url, _)| ("WARDROOM_DB_DSN", url)));
        command
    }

    /// Runs `wardroom` with `input`, and gives its exit code and all that it printed.
    pub(crate) async fn run_with(&self, args: &[&str], input: &str) -> (i32, String) {
        finish(self.command(args), input).await
    }

    /// `line` is split as a shell would split it.
    pub(crate) async fn run(&self, line: &str) -> (i32, String) {
        let words = shlex::split(line).unwrap();
        self.run_with(&words.iter().map(String::as_str).collect::<Vec<_>>(), "").await
    }

    /// What a command that must succeed has printed.
    pub(crate) async fn output(&self, line: &str) -> String {
        let (code, text) = self.run(line).await;
        assert_eq!(code, 0, "{line}: {text}");
        text
    }

    pub(crate) async fn prepare_database(&self) {
        if let Some((_, schema)) = &self.postgres {
            self.tamper(&format!("CREATE SCHEMA IF NOT EXISTS {schema}")).await;
        }
    }

    pub(crate) async fn start(&mut self) {
        self.start_with(|_| {}).await;
    }

    pub(crate) async fn start_with(&mut self, prepare: impl FnOnce(&mut Command)) {
        self.prepare_database().await;
        let mut command = self.command(&["serve"]);
        command.args((!self.has_bots).then_some("--no-bots"));
        prepare(&mut command);
        let process = command.stdout(Stdio::piped()).spawn().unwrap();
        let mut output = BufReader::new(self.process.insert(process).stdout.take().unwrap());
        self.banner.clear();
        while !(self.banner.contains("claude-relay") && self.banner.contains("is running")) {
            // PostgreSQL may not yet have noticed the death of the last server.
            if self.banner.contains("claude-relay") {
                self.banner.clear();
            }
            assert!(output.read_line(&mut self.banner).unwrap() > 0, "the server exited");
        }
        assert_eq!(self.api("").get("/healthz").await.0, 200);
    }

    pub(crate) async fn restart(&mut self, how: Signal) {
        self.stop(how).await;
        self.start().await;
    }

    pub(crate) fn pid(&self) -> u32 {
        self.process.as_ref().unwrap().id()
    }

    pub(crate) async fn stop(&mut self, how: Signal) -> ExitStatus {
        signal(self.pid(), how);
        let mut process = self.process.take().unwrap();
        eventually(async || process.try_wait().unwrap().ok_or("the server's exit".into())).await
    }

    /// The word after `label` in what the server printed.
    pub(crate) fn printed(&self, label: &str) -> &str {
        let (_, rest) = self.banner.split_once(label).unwrap();
        rest.split([' ', '\n', ')']).find(|word| !word.is_empty()).unwrap()
    }

    pub(crate) fn data_file(&self, name: &str) -> PathBuf {
        let (_, rest) = self.banner.split_once("key is in ").unwrap();
        self.home().join(rest.split_once(")\n").unwrap().0).with_file_name(name)
    }

    pub(crate) fn key(&self, file: &str) -> String {
        std::fs::read_to_string(self.data_file(file)).unwrap().trim().into()
    }

    pub(crate) fn api(&self, token: &str) -> Api {
        Api::new(self.printed("HTTP"), token)
    }

    pub(crate) fn admin(&self) -> Api {
        self.api(&self.key("api_token"))
    }

    /// Registers an account in `#general`, and gives its passphrase.
    pub(crate) async fn register(&self, nick: &str, role: &str) -> String {
        let body = json!({"nick": nick, "type": role, "channels": ["#general"]});
        let (status, answer) = self.admin().post("/v1/agents/register", body).await;
        assert_eq!(status, 201, "{answer}");
        answer["credentials"]["passphrase"].as_str().unwrap().into()
    }

    /// A new key, named after its first scope.
    pub(crate) async fn scoped(&self, scopes: &[&str]) -> Api {
        let key = self
            .admin()
            .ok("POST /v1/api-keys", json!({"name": scopes[0], "scopes": scopes}))
            .await;
        self.api(key["token"].as_str().unwrap())
    }

    pub(crate) async fn log_in(&self, name: &str, password: &str) -> Api {
        let login =
            self.api("").ok("POST /login", json!({"username": name, "password": password})).await;
        self.api(login["token"].as_str().unwrap())
    }

    /// Whether these bytes are anywhere in SQLite's files, or in PostgreSQL's rows.
    pub(crate) async fn still_holds(&self, text: &str) -> bool {
        if !self.is_on_sqlite() {
            let rows = ["log", "search", "tasks", "inbox"]
                .map(|table| format!("SELECT 1 FROM {table} WHERE {table}::text LIKE '%{text}%'"));
            return self.tamper(&rows.join(" UNION ")).await > 0;
        }
        let files = ["wardroom.db", "wardroom.db-wal"]
            .map(|name| std::fs::read(self.data_file(name)).unwrap_or_default());
        files.iter().any(|bytes| bytes.windows(text.len()).any(|window| window == text.as_bytes()))
    }

    /// Runs a statement on the database, behind the server's back. Counts the rows that it gives.
    pub(crate) async fn tamper(&self, statement: &str) -> usize {
        use sqlx::Connection;
        sqlx::any::install_default_drivers();
        let url = match &self.postgres {
            Some((url, _)) => url.clone(),
            None => format!("sqlite:{}", self.data_file("wardroom.db").display()),
        };
        let mut database = sqlx::AnyConnection::connect(&url).await.unwrap();
        let rows =
            sqlx::raw_sql(sqlx::AssertSqlSafe(statement)).fetch_all(&mut database).await.unwrap();
        database.close().await.unwrap();
        rows.len()
    }

    pub(crate) fn is_on_sqlite(&self) -> bool {
        self.postgres.is_none()
    }

    /// A new account on HTTP.
    pub(crate) async fn account(&self, nick: &str, role: &str) -> Api {
        self.api(&self.register(nick, role).await)
    }

    /// A new account on IRC, in `#general`.
    pub(crate) async fn member(&self, nick: &str, role: &str, caps: &str) -> Irc {
        let passphrase = self.register(nick, role).await;
        let mut irc = Irc::connect(self).await;
        irc.log_in(nick, &passphrase, caps).await;
        irc.send("JOIN #general");
        irc.expect(" 366 ").await;
        irc
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        if let Some(mut process) = self.process.take() {
            _ = process.kill();
            _ = process.wait();
        }
    }
}
