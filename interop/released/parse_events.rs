//! Reads an event on each line as the release's `Event`, and prints its name or the error.
//! It is built as an example of the release's SDK.

use wardroom_client::proto::Event;

fn main() -> std::io::Result<()> {
    for line in std::io::stdin().lines() {
        match serde_json::from_str::<Event>(&line?) {
            Ok(event) => println!("{}", event.kind.name()),
            Err(error) => println!("{error}"),
        }
    }
    Ok(())
}
