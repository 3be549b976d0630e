//! Properties of the IRC line parser, over inputs from a fixed seed.

use proptest::collection::{btree_map, vec};
use proptest::option;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use wardroom_proto::irc::{Framer, Line, LineBuilder, MAX_LINE_BYTES, decode, pieces, push_tag};

/// Dense in the characters that mean something to the parser.
const HOSTILE: &str = "[ :@;=\\\\\r\n\0a-cé😃]{0,40}";

fn frames(chunks: impl IntoIterator<Item = Vec<u8>>) -> Vec<Option<Vec<u8>>> {
    let (mut framer, mut lines) = (Framer::default(), Vec::new());
    for chunk in chunks {
        framer.push(chunk);
        while let Some(line) = framer.next_line() {
            lines.push(line.ok().map(Into::into));
        }
    }
    lines
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 2000,
        rng_seed: RngSeed::Fixed(6667),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn what_is_written_is_read_back(
        tags in btree_map("\\+?[a-z][a-z./-]{0,8}", "[ :;=\\\\\r\na-cé😃]{0,20}", 0..4),
        source in option::of("[a-z!@.]{1,20}"),
        verb in "[A-Za-z]{1,10}|[0-9]{3}",
        middle in vec("[#a-c@;=é][:#a-c@;=é]{0,8}", 0..20),
        trailing in option::of("[ :@;=\\\\a-cé😃]{0,20}"),
    ) {
        let mut raw_tags = String::new();
        tags.iter().for_each(|(key, value)| push_tag(&mut raw_tags, key, value));
        let start = LineBuilder::new(source.as_deref().unwrap_or_default(), &verb);
        let body = middle.iter().fold(start, LineBuilder::param).optional_text(trailing.as_ref());
        let text = if tags.is_empty() { body } else { format!("@{raw_tags} {body}") };

        let line = Line::parse(text.strip_suffix("\r\n").unwrap()).unwrap();
        prop_assert_eq!((line.source, line.verb), (source.as_deref(), &*verb));
        prop_assert!(line.params.iter().eq(middle.iter().chain(&trailing)));
        prop_assert!(line.tags().eq(tags.iter().map(|(key, value)| (&**key, value.into()))));
    }

    #[test]
    fn no_text_adds_a_line_or_a_parameter(
        params in vec(HOSTILE, 0..4),
        text in HOSTILE,
        repeats in 1..40_usize,
    ) {
        let start = params.iter().fold(LineBuilder::new("s", "X"), LineBuilder::param);
        let wire = start.text(text.repeat(repeats));
        prop_assert!(wire.len() <= MAX_LINE_BYTES && !wire.contains('\0'));
        let [Some(only)] = &frames([wire.into()])[..] else { panic!("not one line") };
        prop_assert_eq!(Line::parse(&decode(only)).unwrap().params.len(), params.len() + 1);
    }

    #[test]
    fn any_line_parses_into_words_and_at_most_one_text(text in HOSTILE, bytes in vec(any::<u8>(), 0..40)) {
        for text in [&*text, &decode(&bytes)] {
            let Some(line) = Line::parse(text) else { continue };
            let words = line.params.iter().rev().skip(1).chain([&line.verb]);
            prop_assert!(words.into_iter().all(|word| !word.is_empty() && !word.contains(' ')));
            prop_assert!(line.tags().all(|(key, value)| key.len() + value.len() <= line.raw_tags.len()));
        }
    }

    #[test]
    fn lines_do_not_depend_on_how_the_bytes_arrive(
        runs in vec((HOSTILE, prop_oneof![9 => Just(0), 1 => 8600..8800_usize]), 0..6),
        size in 1..10_000_usize,
    ) {
        let stream: String = runs.iter().map(|(text, length)| "x".repeat(*length) + text).collect();
        let chunks = stream.as_bytes().chunks(size).map(Vec::from);
        prop_assert_eq!(frames(chunks), frames([stream.clone().into()]));
    }

    #[test]
    fn the_pieces_of_a_text_fit_and_join_to_it(text in "[ \na-cé😃]{0,200}", width in 4..40_usize) {
        let mut joined = String::new();
        for (index, piece) in pieces(&text, width).enumerate() {
            prop_assert!(piece.text.len() <= width);
            joined.extend((index > 0 && !piece.continues).then_some('\n'));
            joined.push_str(piece.text);
        }
        prop_assert_eq!(joined, text);
    }
}
