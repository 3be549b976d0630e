use std::borrow::Cow;
use std::fmt::Debug;

use smallvec::SmallVec;
use wardroom_proto::irc::{
    Framer, Line, LineBuilder, LineTooLong, MAX_CLIENT_TAG_BYTES, MAX_LINE_BYTES, Piece, decode,
    pieces, push_tag, split_text, strip_formatting, tag,
};

const _: &str = tag::REPLY;
const _: &str = tag::KIND;
const _: &str = tag::META;
const _: &str = tag::KEY;
const _: &str = tag::CONCAT;

implements!(LineBuilder: Clone, Debug);
function!(fn LineBuilder::new(source: &str, verb: &str) -> LineBuilder);
function!(fn LineBuilder::param(line_builder: LineBuilder, param: impl AsRef<str>) -> LineBuilder);
function!(fn LineBuilder::room(line_builder: &LineBuilder) -> usize);
function!(fn LineBuilder::text(line_builder: LineBuilder, text: impl AsRef<str>) -> String);
function!(fn LineBuilder::word_lines(
    line_builder: &LineBuilder,
    words: impl IntoIterator<Item = impl AsRef<str>>,
) -> Vec<String>);
function!(fn LineBuilder::list_lines(
    line_builder: &LineBuilder,
    separator: char,
    words: impl IntoIterator<Item = impl AsRef<str>>,
) -> Vec<String>);
function!(fn LineBuilder::optional_text(
    line_builder: LineBuilder,
    text: Option<impl AsRef<str>>,
) -> String);
function!(fn LineBuilder::end(line_builder: LineBuilder) -> String);

function!(fn push_tag(tags: &mut String, key: &str, value: &str));

implements!(Framer: Debug, Default);
function!(fn Framer::push(framer: &mut Framer, bytes: Vec<u8>));
function!(fn Framer::buffered(framer: &Framer) -> usize);
function!(fn Framer::next_line(framer: &mut Framer) -> Option<Result<&[u8], LineTooLong>>);

const _: LineTooLong = LineTooLong;
implements!(LineTooLong: Copy, Eq, std::error::Error);

literal!(Line {
    raw_tags: &'a str,
    source: Option<&'a str>,
    verb: &'a str,
    params: SmallVec<[&'a str; 4]>,
});
implements!(Line: Clone, Debug, Eq);
function!(fn Line::parse(text: &'a str) -> Option<Line<'a>>);
function!(fn Line::param(line: &Line<'a>, index: usize) -> Option<&'a str>);
function!(fn Line::tags(line: &Line<'a>) -> impl Iterator<Item = (&'a str, Cow<'a, str>)>);
function!(fn Line::tag(line: &Line<'a>, key: &str) -> Option<Cow<'a, str>>);

literal!(Piece { text: &'a str, continues: bool });
implements!(Piece: Copy, Debug, Eq);

function!(fn decode(bytes: &[u8]) -> Cow<'_, str>);
function!(fn pieces(text: &str, width: usize) -> impl Iterator<Item = Piece<'_>>);
function!(fn split_text(text: &str, width: usize) -> impl Iterator<Item = &str>);
function!(fn strip_formatting(text: &str) -> Cow<'_, str>);
const _: usize = MAX_LINE_BYTES;
const _: usize = MAX_CLIENT_TAG_BYTES;
