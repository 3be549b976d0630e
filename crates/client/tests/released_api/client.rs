use std::convert::Infallible;
use std::fmt::Debug;
use std::str::FromStr;
use std::time::Duration;

use wardroom_client::proto::api::{
    Activity, Agent, Credentials, InboxItem, Post, Registration, RelayConfig, Rotation, Search,
    Status, Target,
};
use wardroom_client::proto::approval::{Approval, ApprovalId, Request};
use wardroom_client::proto::envelope::NewEnvelope;
use wardroom_client::proto::talk::Filter;
use wardroom_client::proto::task::{NewTask, Outcome, Plan, Task, TaskId, TaskPatch, TaskQuery};
use wardroom_client::proto::{ChannelName, Message, MsgId, Nick, Receipt, Secret, Seq};
use wardroom_client::{Call, Client, Error, Follower, Poster, Responder, Transport};

/// The enum was released as `#[non_exhaustive]`, so it may gain variants. These may not change.
fn inspect_error(error: Error) {
    match error {
        Error::Setup(why) => drop::<String>(why),
        Error::Unreachable { address, cause } => drop::<[String; 2]>([address, cause]),
        Error::Refused { status, code, message } => {
            drop::<(u16, [String; 2])>((status, [code, message]))
        }
        Error::Unexpected { address, cause } => drop::<[String; 2]>([address, cause]),
        _ => {}
    }
}
implements!(Error: std::error::Error);
function!(fn Error::status(error: &Error) -> Option<u16>);
function!(fn Error::is_transient(error: &Error) -> bool);

// A follower was never `Sync`.
const _: fn(Follower) -> Box<dyn Send> = |follower| Box::new(follower);
function!(fn Follower::cursor(follower: &Follower) -> Seq);
function!(async fn Follower::next(follower: &mut Follower) -> Result<Message, Error>);

implements!(Client: Clone, Debug);
function!(async fn Client::status(client: &Client) -> Result<Status, Error>);
function!(async fn Client::me(client: &Client) -> Result<Agent, Error>);
function!(async fn Client::agent(client: &Client, nick: &Nick) -> Result<Agent, Error>);
function!(async fn Client::register(
    client: &Client,
    registration: &Registration,
) -> Result<Credentials, Error>);
function!(async fn Client::rotate(
    client: &Client,
    nick: &Nick,
    rotation: Rotation,
) -> Result<Credentials, Error>);
function!(async fn Client::delete_agent(client: &Client, nick: &Nick) -> Result<(), Error>);
function!(async fn Client::post(
    client: &Client,
    to: &Target,
    post: &Post,
    key: Option<&str>,
) -> Result<Message, Error>);
function!(async fn Client::history(
    client: &Client,
    channel: &ChannelName,
    before: Option<Seq>,
    limit: usize,
) -> Result<Vec<Message>, Error>);
function!(async fn Client::set_channels(
    client: &Client,
    nick: &Nick,
    channels: &[ChannelName],
) -> Result<(), Error>);
function!(async fn Client::set_activity(client: &Client, activity: &Activity) -> Result<(), Error>);
function!(async fn Client::ask_approval(
    client: &Client,
    request: &Request,
    key: Option<&str>,
) -> Result<ApprovalId, Error>);
function!(async fn Client::approvals(client: &Client) -> Result<Vec<Approval>, Error>);
function!(async fn Client::withdraw_approval(client: &Client, id: ApprovalId) -> Result<(), Error>);
function!(async fn Client::inbox(
    client: &Client,
    after: Seq,
    wait: Duration,
) -> Result<Vec<InboxItem>, Error>);
function!(async fn Client::set_receipt(
    client: &Client,
    message: MsgId,
    receipt: &Receipt,
) -> Result<(), Error>);
function!(async fn Client::relay_config(client: &Client) -> Result<RelayConfig, Error>);
function!(async fn Client::follow(
    client: &Client,
    filter: Filter,
    after: Option<Seq>,
) -> Result<Follower, Error>);
function!(fn Client::new(url: &str, token: Secret) -> Result<Client, Error>);
function!(fn Client::of_relay() -> Option<Result<Client, Error>>);
function!(fn Client::with_token(client: &Client, token: Secret) -> Client);
function!(fn Client::url(client: &Client) -> &str);
function!(async fn Client::irc_address(client: &Client) -> Result<String, Error>);
function!(async fn Client::poster(client: &Client, transport: Transport) -> Result<Poster, Error>);
function!(async fn Client::agents(
    client: &Client,
    skill: Option<&str>,
) -> Result<Vec<Agent>, Error>);
function!(async fn Client::post_envelope(
    client: &Client,
    channel: &ChannelName,
    envelope: &NewEnvelope,
    key: Option<&str>,
) -> Result<Message, Error>);
function!(async fn Client::reply(
    client: &Client,
    to: MsgId,
    post: &Post,
    key: Option<&str>,
) -> Result<Message, Error>);
function!(async fn Client::thread(client: &Client, message: MsgId) -> Result<Vec<Message>, Error>);
function!(async fn Client::answer(
    client: &Client,
    question: MsgId,
    patience: Duration,
) -> Result<Option<Vec<Message>>, Error>);
function!(async fn Client::end_turn(
    client: &Client,
    message: MsgId,
    answer: Vec<MsgId>,
) -> Result<(), Error>);
function!(async fn Client::history_of(
    client: &Client,
    channel: &ChannelName,
    filter: &Filter,
    before: Option<Seq>,
    limit: usize,
) -> Result<Vec<Message>, Error>);
function!(async fn Client::search(client: &Client, search: &Search) -> Result<Vec<Message>, Error>);
function!(async fn Client::create_task(client: &Client, task: &NewTask) -> Result<Task, Error>);
function!(async fn Client::import_tasks(client: &Client, plan: &Plan) -> Result<Vec<Task>, Error>);
function!(async fn Client::tasks(client: &Client, query: &TaskQuery) -> Result<Vec<Task>, Error>);
function!(async fn Client::task(client: &Client, id: TaskId) -> Result<Task, Error>);
function!(async fn Client::patch_task(
    client: &Client,
    id: TaskId,
    patch: &TaskPatch,
) -> Result<Task, Error>);
function!(async fn Client::claim(client: &Client, id: TaskId) -> Result<Task, Error>);
function!(async fn Client::claim_next(
    client: &Client,
    channel: Option<&ChannelName>,
    patience: Duration,
) -> Result<Option<Task>, Error>);
function!(async fn Client::end_work(
    client: &Client,
    id: TaskId,
    outcome: Outcome,
    note: &str,
) -> Result<Task, Error>);
function!(async fn Client::stay_online(client: &Client) -> Infallible);

implements!(Poster);
function!(async fn Poster::post(
    poster: &mut Poster,
    to: &Target,
    post: &Post,
    key: &str,
) -> Result<MsgId, Error>);
function!(async fn Poster::idle(poster: &mut Poster) -> Error);

exhaustive!(Transport { Http, Irc });
implements!(Transport: Copy, Debug, Default, Eq, FromStr);

/// The struct was released as `#[non_exhaustive]`, so it may gain fields.
fn inspect_call(call: Call) {
    let _: Message = call.message;
    let _: bool = call.is_command;
    let _: Vec<Message> = call.context;
}
implements!(Call: Clone, Debug);

implements!(Responder);
function!(async fn Responder::over_http(
    client: Client,
    channels: &[ChannelName],
) -> Result<Responder, Error>);
function!(async fn Responder::over_irc(
    address: &str,
    nick: Nick,
    passphrase: Secret,
    channels: &[ChannelName],
) -> Result<Responder, Error>);
function!(fn Responder::nick(responder: &Responder) -> &Nick);
function!(async fn Responder::next_call(responder: &mut Responder) -> Result<Call, Error>);
function!(async fn Responder::answer(
    responder: &mut Responder,
    call: &Call,
    text: &str,
) -> Result<(), Error>);
function!(async fn Responder::decline(
    responder: &mut Responder,
    call: &Call,
    why: &str,
) -> Result<(), Error>);
