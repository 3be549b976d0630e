//! Backups, and data from released versions.

use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::path::Path;

use rustix::process::Signal;
use serde_json::{Value, json};

use crate::support::{Server, texts};

fn backup_of(server: &Server) -> String {
    server.home().join("backup").display().to_string()
}

#[tokio::test]
async fn a_backup_of_a_running_server_comes_back_whole_on_another() {
    let (old, mut new) = (Server::new().await, Server::new().await);
    let ann = old.account("ann", "worker").await;
    let kept = old.admin().say("ann: keep this").await;
    old.output("backup backup").await;
    let later = old.admin().say("too late").await;
    assert_eq!(fs::metadata(backup_of(&old)).unwrap().permissions().mode() & 0o077, 0);
    assert!(old.run("backup backup").await.1.contains("--force"));

    let restore = format!("restore {}", backup_of(&old));
    assert!(
        new.run(&format!("{restore} --force")).await.1.contains("already using the data folder")
    );
    new.stop(Signal::TERM).await;
    assert!(new.run(&restore).await.1.contains("--force"));
    new.output(&format!("{restore} --force")).await;
    new.start().await;

    let admin = new.api(&old.key("api_token"));
    assert_eq!(admin.history().await, std::slice::from_ref(&kept));
    assert_eq!(admin.messages("/v1/search?q=keep").await, [kept]);
    assert_eq!(texts(&new.api(&ann.token).messages("/v1/inbox").await), ["ann: keep this"]);
    assert_eq!(admin.get("/v1/audit/verify").await.1["ok"], true);
    assert_eq!(new.key("relay_token"), old.key("relay_token"));
    new.log_in("admin", old.printed("admin password:")).await;
    assert!(admin.say("next").await["seq"].as_u64() > later["seq"].as_u64());
}

#[tokio::test]
async fn what_is_not_a_backup_of_this_version_replaces_nothing() {
    use sqlx::Connection;
    let mut server = Server::new().await;
    server.admin().say("precious").await;
    server.output("backup backup").await;
    server.stop(Signal::TERM).await;
    let whole = fs::read(backup_of(&server)).unwrap();
    let mut backup =
        sqlx::SqliteConnection::connect(&format!("sqlite:{}", backup_of(&server))).await.unwrap();
    sqlx::raw_sql("UPDATE _sqlx_migrations SET version = 9999 WHERE version = 5")
        .execute(&mut backup)
        .await
        .unwrap();
    backup.close().await.unwrap();
    let newer = fs::read(backup_of(&server)).unwrap();

    for (bytes, cause) in [
        (&b""[..], "not wardroom's"),
        (b"hello", "not wardroom's"),
        (&whole[..whole.len() / 2], "damaged"),
        (&newer, "newer wardroom"),
    ] {
        fs::write(backup_of(&server), bytes).unwrap();
        let (code, told) = server.run("restore backup --force").await;
        assert!(code == 1 && told.contains(cause), "{told}");
    }
    server.start().await;
    assert_eq!(texts(&server.admin().history().await), ["precious"]);
}

/// Whether `actual` has all that `expected` has. A later version may add fields.
fn includes(actual: &Value, expected: &Value) -> bool {
    match (actual, expected) {
        (Value::Object(_), Value::Object(fields)) => {
            fields.iter().all(|(name, value)| includes(&actual[name], value))
        }
        (Value::Array(all), Value::Array(items)) => {
            all.len() >= items.len() && all.iter().zip(items).all(|(a, b)| includes(a, b))
        }
        _ => actual == expected,
    }
}

/// Each folder in `tests/released` was written by that version, and never changes. Its `answers.json`
/// has what that version said of it.
#[tokio::test]
async fn every_released_data_folder_opens_whole() {
    let folders: Vec<_> =
        fs::read_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/released"))
            .unwrap()
            .collect();
    assert!(!folders.is_empty());
    for folder in folders.into_iter().map(|entry| entry.unwrap().path()) {
        let mut server = Server::stopped("data_dir: data\nbots: {}");
        fs::create_dir(server.home().join("data")).unwrap();
        for file in fs::read_dir(&folder).unwrap().map(Result::unwrap) {
            fs::copy(file.path(), server.home().join("data").join(file.file_name())).unwrap();
        }
        if !server.is_on_sqlite() {
            server.prepare_database().await;
            server.output("restore data/wardroom.db").await;
        }
        server.start().await;

        let answers: Value =
            serde_json::from_slice(&fs::read(folder.join("answers.json")).unwrap()).unwrap();
        for (path, expected) in answers["routes"].as_object().unwrap() {
            let actual = server.admin().get(path).await.1;
            assert!(includes(&actual, expected), "{path} gave {actual}");
        }
        server.log_in("admin", answers["password"].as_str().unwrap()).await;
        let ann = server.api(answers["passphrase"].as_str().unwrap());
        assert_eq!(texts(&ann.messages("/v1/inbox").await), ["ann: waiting"]);
        assert_eq!(
            ann.ok("POST /v1/payloads/verify", answers["payload"].clone()).await,
            json!({"valid": true})
        );
    }
}

#[tokio::test]
async fn a_restore_can_be_undone_and_never_goes_under_a_running_server() {
    let mut server = Server::with("datastore: {dsn: own.db}").await;
    server.output("backup backup").await;
    let kept = server.admin().say("only in the write-ahead log").await;
    let (_, told) = server.run("restore backup --force --data-dir elsewhere").await;
    assert!(told.contains("a running server holds the database"), "{told}");

    server.stop(Signal::KILL).await;
    server.output("restore backup --force").await;
    server.start().await;
    let between = server.admin().say("between").await;
    server.stop(Signal::KILL).await;
    server.output("restore own.db.replaced-1 --force").await;
    server.start().await;
    assert_eq!(server.admin().history().await, [kept]);
    assert!(server.admin().say("next").await["seq"].as_u64() > between["seq"].as_u64());
}
