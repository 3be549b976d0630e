use std::fmt::Debug;

use wardroom_proto::mention::{Group, Mention, after_address, leading_address, mentions};
use wardroom_proto::{Nick, Role};

exhaustive!(Mention<'a> { Nick(Nick), Group(Group<'a>) });
implements!(Mention: Clone, Debug, Eq);
function!(fn Mention::includes(mention: &Mention<'a>, nick: &Nick, role: Role) -> bool);

exhaustive!(Group<'a> { All, Role(Role), Prefix(&'a str) });
implements!(Group: Copy, Debug, Eq);
function!(fn Group::includes(group: Group<'a>, nick: &Nick, role: Role) -> bool);

function!(fn mentions(text: &str) -> impl Iterator<Item = Mention<'_>>);
function!(fn leading_address(text: &str) -> Option<(Mention<'_>, &str)>);
function!(fn after_address(text: &'a str, nick: &Nick) -> Option<&'a str>);
