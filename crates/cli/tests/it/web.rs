//! The routes that the web UI rests on. `interop/` tries the pages in a browser.

use reqwest::{Method, RequestBuilder};
use serde_json::{Value, json};

use crate::support::{Api, Server, texts};

/// As a browser would send it, with no bearer token.
fn browse(server: &Server, request: &str, headers: &[(&str, &str)]) -> RequestBuilder {
    let (method, path) = request.split_once(' ').unwrap();
    let (client, request) = server.api("").request(method.parse().unwrap(), path).build_split();
    let mut request = request.unwrap();
    request.headers_mut().clear();
    let bare = RequestBuilder::from_parts(client, request);
    headers.iter().fold(bare, |request, (name, value)| request.header(*name, *value))
}

#[tokio::test]
async fn a_cookie_writes_only_from_our_own_pages_and_ends_at_logout() {
    let server = Server::new().await;
    let own = server.printed("HTTP");
    let given = json!({"username": "admin", "password": server.printed("admin password:")});
    let log_in = async |origin: &str| {
        browse(&server, "POST /v1/session", &[("origin", origin)])
            .json(&given)
            .send()
            .await
            .unwrap()
    };
    assert_eq!(log_in("http://127.0.0.1:1").await.status(), 403);
    let secure = log_in(&own.replace("http:", "https:")).await;
    assert!(secure.headers()["set-cookie"].to_str().unwrap().contains("; Secure"));
    let answer = log_in(own).await;
    let line = answer.headers()["set-cookie"].to_str().unwrap().to_owned();
    assert!(line.contains("; HttpOnly; SameSite=Strict"), "{line}");
    let (cookie, _) = line.split_once(';').unwrap();
    assert!(!answer.text().await.unwrap().contains(cookie.split_once('=').unwrap().1));

    let status = async |request, headers: &[(&str, &str)]| {
        let request = browse(&server, request, headers)
            .header("cookie", format!("other=é; {cookie}").into_bytes());
        Api::send(request.body(r#"{"text": "hi"}"#)).await.0
    };
    const POST: &str = "POST /v1/channels/general/messages";
    for headers in [
        &[][..],
        &[("origin", "http://127.0.0.1:1")],
        &[("origin", "null")],
        &[("origin", own), ("sec-fetch-site", "same-site")],
    ] {
        assert_eq!(status(POST, headers).await, 403, "{headers:?}");
    }
    assert_eq!(status("GET /v1/me", &[("sec-fetch-site", "same-site")]).await, 403);
    assert!(server.admin().history().await.is_empty());
    assert_eq!(status(POST, &[("origin", own)]).await, 200);
    assert_eq!(
        status(POST, &[("origin", "https://proxy.example"), ("sec-fetch-site", "same-origin")])
            .await,
        200
    );
    assert_eq!(status("GET /v1/me", &[]).await, 200);
    assert_eq!(status("DELETE /v1/session", &[("origin", own)]).await, 204);
    assert_eq!(status("GET /v1/me", &[]).await, 401);
}

#[tokio::test]
async fn every_view_is_the_page_and_files_are_revalidated() {
    let server = Server::new().await;
    let get = |path| server.api("").request(Method::GET, path);
    for path in ["/", "/ui", "/ui/", "/ui/chat/a.b?at=1"] {
        let page = get(path).send().await.unwrap();
        let policy = page.headers()["content-security-policy"].to_str().unwrap();
        assert!(policy.starts_with("default-src 'none'") && !policy.contains("unsafe"));
        assert!(page.text().await.unwrap().contains("/ui/files/main.js"), "{path}");
    }
    let tag = get("/ui/files/main.js").send().await.unwrap().headers()["etag"].clone();
    assert_eq!(Api::send(get("/ui/files/main.js").header("if-none-match", tag)).await.0, 304);
    for path in ["/ui/files/none.js", "/ui/files/..%2Fbuild.rs"] {
        assert_eq!(Api::send(get(path)).await.0, 404);
    }
}

#[tokio::test]
async fn only_answers_get_html_and_only_when_asked() {
    let server = Server::new().await;
    let (admin, ann) = (server.admin(), server.account("ann", "worker").await);
    let mut stream = admin.stream("/v1/channels/general/stream?html=true").await;
    admin.say("ann: rm *a*").await;
    ann.say("**done**").await;
    let shown = admin.messages("/v1/channels/general/messages?html=true&receipts=true").await;
    assert_eq!(
        (&shown[0]["html"], &shown[0]["receipts"]),
        (&Value::Null, &json!({"ann": {"state": "queued"}}))
    );
    assert_eq!(shown[1]["html"], "<p><strong>done</strong></p>\n");
    assert_eq!(
        [
            stream.next().await.unwrap().1["html"].is_null(),
            stream.next().await.unwrap().1 == shown[1]
        ],
        [true; 2]
    );
    assert!(
        admin
            .history()
            .await
            .iter()
            .all(|each| each["html"].is_null() && each["receipts"].is_null())
    );
}

#[tokio::test]
async fn unread_counts_follow_the_marker_that_irc_shares() {
    let server = Server::new().await;
    let (ann, bob) =
        (server.account("ann", "operator").await, server.account("bob", "worker").await);
    server.admin().ok("POST /v1/channels", json!({"name": "closed", "private": true})).await;
    let first = bob.say("one").await;
    bob.ok("POST /v1/channels/general/messages", json!({"text": "› ls", "kind": "tool"})).await;
    bob.say("two").await;
    ann.say("own").await;
    bob.ok("POST /v1/agents/ann/messages", json!({"text": "psst"})).await;
    server.member("op", "operator", "").await.ask("PRIVMSG @#general :for ops").await;
    let counts =
        async |query: &str| ann.get(&format!("/v1/me/unread{query}")).await.1["counts"].take();
    assert_eq!(counts("").await, json!({"#general": 2, "bob": 1}));
    assert_eq!(counts(&format!("?through={}", first["seq"])).await, json!({"#general": 1}));

    let mut irc = crate::support::Irc::connect(&server).await;
    irc.log_in("ann", &ann.token, "draft/read-marker").await;
    ann.ok("PUT /v1/me/read", json!({"target": "#General", "at": "2100-01-01T00:00:00Z"})).await;
    irc.expect("timestamp=2100-01-01").await;
    irc.ask("MARKREAD Bob timestamp=2100-01-01T00:00:00.000Z").await;
    assert_eq!(counts("").await, json!({"#general": 0, "bob": 0}));
}

#[tokio::test]
async fn a_timeline_outlives_its_account_and_shows_only_what_its_reader_may_read() {
    let server = Server::new().await;
    let (admin, ann, bob) = (
        server.admin(),
        server.account("ann", "worker").await,
        server.account("bob", "worker").await,
    );
    admin
        .ok("POST /v1/channels", json!({"name": "closed", "private": true, "members": ["ann"]}))
        .await;
    admin.say("ann: go").await;
    admin.say("not for anna").await;
    for (channel, text) in
        [("general", "› ls"), ("closed", "› ls"), ("closed", "secret"), ("closed", "more")]
    {
        ann.ok(
            &format!("POST /v1/channels/{channel}/messages"),
            json!({"text": text, "kind": "tool"}),
        )
        .await;
    }
    admin.ok("POST /v1/agents/ann/messages", json!({"text": "psst"})).await;
    admin.ok("POST /v1/agents/bob/messages", json!({"text": "other"})).await;
    let posted = async |reader: &Api| {
        let pulse = reader.get("/v1/activity").await.1;
        pulse["minutes"]["ann"].as_array().unwrap().iter().filter_map(Value::as_u64).sum::<u64>()
    };
    assert!(posted(&bob).await == 1 && posted(&admin).await >= 3);

    admin.ok("DELETE /v1/agents/ann", Value::Null).await;
    assert_eq!(
        texts(&admin.messages("/v1/agents/ann/timeline").await),
        ["ann: go", "› ls", "secret", "more", "psst"]
    );
    assert_eq!(texts(&admin.messages("/v1/agents/ann/timeline?limit=2").await), ["more", "psst"]);
    assert_eq!(texts(&bob.messages("/v1/agents/ann/timeline").await), ["ann: go", "› ls"]);
    assert_eq!(texts(&admin.messages("/v1/agents/ann/messages").await), ["psst"]);
    let successor = server.account("ann", "worker").await;
    assert!(successor.messages("/v1/agents/admin/messages").await.is_empty());
}
