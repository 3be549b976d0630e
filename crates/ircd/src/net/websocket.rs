//! IRC over WebSocket: one line a frame.

use std::io;
use std::time::Duration;

use futures_util::{SinkExt, StreamExt};
use tokio::io::{AsyncBufReadExt, AsyncWriteExt, BufReader, DuplexStream};
use tokio::net::TcpStream;
use tokio_tungstenite::WebSocketStream;
use tokio_tungstenite::tungstenite::Message;
use tokio_tungstenite::tungstenite::handshake::server::{
    Callback, ErrorResponse, Request, Response,
};
use tokio_tungstenite::tungstenite::http::{HeaderValue, StatusCode, header};
use tokio_tungstenite::tungstenite::protocol::WebSocketConfig;

const BINARY: &str = "binary.ircv3.net";
const TEXT: &str = "text.ircv3.net";
const MAX_FRAME_BYTES: usize = 64 * 1024;
const BUFFER_BYTES: usize = 8 * 1024;

/// A peer that takes no frame for this long has gone.
const SEND_TIMEOUT: Duration = Duration::from_secs(60);

struct Handshake<'a> {
    origins: &'a [String],
    is_binary: &'a mut bool,
}

impl Callback for Handshake<'_> {
    /// Any web page can make a browser connect here, so only listed ones may. Other clients
    /// send no `Origin`.
    fn on_request(
        self,
        request: &Request,
        mut response: Response,
    ) -> Result<Response, ErrorResponse> {
        let is_listed = |origin: &HeaderValue| {
            self.origins.iter().any(|o| o.as_bytes().eq_ignore_ascii_case(origin.as_bytes()))
        };
        if !request.headers().get_all(header::ORIGIN).iter().all(is_listed) {
            let mut refusal =
                ErrorResponse::new(Some("this origin is not in irc.websocket_origins\n".into()));
            *refusal.status_mut() = StatusCode::FORBIDDEN;
            return Err(refusal);
        }
        let offered = request.headers().get_all(header::SEC_WEBSOCKET_PROTOCOL).iter();
        let mut offered =
            offered.filter_map(|list| list.to_str().ok()).flat_map(|list| list.split(','));
        if let Some(chosen) =
            offered.find_map(|name| [BINARY, TEXT].into_iter().find(|known| *known == name.trim()))
        {
            *self.is_binary = chosen == BINARY;
            response
                .headers_mut()
                .insert(header::SEC_WEBSOCKET_PROTOCOL, HeaderValue::from_static(chosen));
        }
        Ok(response)
    }
}

/// Gives the connection as a stream of ordinary IRC lines.
pub(super) async fn accept(stream: TcpStream, origins: &[String]) -> io::Result<DuplexStream> {
    let limits = WebSocketConfig::default().read_buffer_size(BUFFER_BYTES);
    let limits =
        limits.max_message_size(Some(MAX_FRAME_BYTES)).max_frame_size(Some(MAX_FRAME_BYTES));
    let mut is_binary = false;
    let handshake = Handshake { origins, is_binary: &mut is_binary };
    let socket = tokio_tungstenite::accept_hdr_async_with_config(stream, handshake, Some(limits));
    let socket = socket.await.map_err(io::Error::other)?;
    let (ours, theirs) = tokio::io::duplex(BUFFER_BYTES);
    tokio::spawn(translate(socket, ours, is_binary));
    Ok(theirs)
}

async fn translate(socket: WebSocketStream<TcpStream>, lines: DuplexStream, is_binary: bool) {
    let (mut frames_out, mut frames_in) = socket.split();
    let (lines_out, mut lines_in) = tokio::io::split(lines);
    let inbound = async {
        while let Some(Ok(frame)) = frames_in.next().await {
            let is_line = frame.is_text() || frame.is_binary();
            if is_line
                && lines_in.write_all(&[&frame.into_data()[..], b"\n"].concat()).await.is_err()
            {
                break;
            }
        }
        _ = lines_in.shutdown().await;
        std::future::pending().await
    };
    let outbound = async {
        let mut lines = BufReader::new(lines_out).lines();
        while let Ok(Some(line)) = lines.next_line().await {
            let frame = if is_binary { Message::binary(line) } else { Message::text(line) };
            if !matches!(
                tokio::time::timeout(SEND_TIMEOUT, frames_out.send(frame)).await,
                Ok(Ok(()))
            ) {
                return;
            }
        }
        _ = tokio::time::timeout(SEND_TIMEOUT, frames_out.close()).await;
    };
    tokio::select! {
        () = inbound => {}
        () = outbound => {}
    }
}
