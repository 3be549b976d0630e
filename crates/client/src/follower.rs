//! Following messages as they are stored.

use std::time::Duration;

use futures_util::StreamExt;
use futures_util::stream::BoxStream;
use sse_stream::{Sse, SseStream};
use tokio::time::{sleep, timeout};
use wardroom_proto::api::{FollowAll, FollowChannel, StreamQuery};
use wardroom_proto::endpoint::Endpoint;
use wardroom_proto::talk::{Filter, STREAM_START_HEADER};
use wardroom_proto::{Message, Seq};

use crate::http::TIMEOUT;
use crate::talk::RETRY;
use crate::{Client, Error};

/// The server sends a heartbeat every 25 s.
const SILENCE: Duration = Duration::from_secs(60);

type Events = BoxStream<'static, Result<Sse, sse_stream::Error>>;

/// Messages in order, each once. It reconnects by itself, and resumes where it was.
pub struct Follower {
    client: Client,
    filter: Filter,
    cursor: Seq,
    events: Option<Events>,
}

impl Client {
    /// Follows the messages that match, from `after` or else from now.
    pub async fn follow(&self, filter: Filter, after: Option<Seq>) -> Result<Follower, Error> {
        let (cursor, events) = self.open_stream(&filter, after).await?;
        Ok(Follower { client: self.clone(), filter, cursor, events: Some(events) })
    }

    async fn open_stream(
        &self,
        filter: &Filter,
        after: Option<Seq>,
    ) -> Result<(Seq, Events), Error> {
        let query = StreamQuery { after, html: false };
        let filter = filter.clone();
        let request = match filter.channel.clone() {
            Some(channel) => FollowChannel { channel, query, filter }.into_request(),
            None => FollowAll { query, filter }.into_request(),
        };
        let response = timeout(TIMEOUT, self.begin(request, None))
            .await
            .map_err(|late| self.give_up(&late))??;
        let start = response
            .headers()
            .get(STREAM_START_HEADER)
            .and_then(|seq| seq.to_str().ok()?.parse().ok());
        let start = start.ok_or_else(|| self.unexpected("its stream has no start"))?;
        let chunks = futures_util::stream::unfold(response, |mut response| async move {
            let chunk = timeout(SILENCE, response.chunk()).await.ok()?.transpose()?;
            Some((chunk, response))
        });
        Ok((Seq(start), SseStream::from_bytes_stream(chunks).boxed()))
    }
}

impl Follower {
    /// The position to resume from.
    pub fn cursor(&self) -> Seq {
        self.cursor
    }

    /// The next message. It waits out a server that is away, and fails only for good. Dropping
    /// the future loses nothing.
    pub async fn next(&mut self) -> Result<Message, Error> {
        loop {
            let Some(events) = &mut self.events else {
                sleep(RETRY).await;
                match self.client.open_stream(&self.filter, Some(self.cursor)).await {
                    Ok((_, events)) => self.events = Some(events),
                    Err(error) if error.is_transient() => {}
                    Err(error) => return Err(error),
                }
                continue;
            };
            match events.next().await {
                Some(Ok(Sse { event: None, data: Some(json), .. })) => {
                    let message: Message = serde_json::from_str(&json)
                        .map_err(|error| self.client.unexpected(error))?;
                    self.cursor = message.seq;
                    return Ok(message);
                }
                Some(Ok(_)) => {}
                Some(Err(_)) | None => self.events = None,
            }
        }
    }
}
