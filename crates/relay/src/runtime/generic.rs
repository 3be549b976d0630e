//! Any other program. Its settled lines of output are mirrored, and it is typed to when quiet.

use std::collections::VecDeque;
use std::ffi::OsString;
use std::io;
use std::time::{Duration, Instant};

use wardroom_proto::api::AgentState;

use super::typing::{InputBox, Typist, paste, squeezed};
use super::{Launch, Report, Reports, Runtime, Setup};
use crate::process::{Console, Keyboard, LineMode};
use crate::screen::{Row, Screen};

/// A row that is the same after this long has settled.
const SETTLES: Duration = Duration::from_millis(100);

/// A program that has printed nothing for this long is idle.
const QUIET: Duration = Duration::from_secs(1);

/// The kernel drops the end of a longer line.
const MAX_COOKED_LINE_BYTES: usize = if cfg!(target_os = "linux") { 4000 } else { 1000 };

/// How the last line of a question tends to end.
const QUESTION_MARKS: &[&str] =
    &["y/n", "yes/no", "press enter", "press any key", "password", "passphrase"];

#[derive(Default)]
pub(super) struct Generic {
    /// For each row of the screen, what has been mirrored from it, and what it held at the last look.
    shown: VecDeque<String>,
    earlier: VecDeque<String>,
    /// The first rows of a line that wraps.
    unfinished: String,
    last_look: Option<Instant>,
    is_idle: bool,
}

impl Runtime for Generic {
    fn starts_session(&self, _: &[OsString]) -> bool {
        true
    }

    fn launch(&mut self, setup: &Setup<'_>) -> io::Result<Launch> {
        Ok(Launch { reads_output: true, ..Launch::new(Vec::new(), setup, setup.has_terminal) })
    }

    fn on_screen(&mut self, screen: &mut Screen, reports: &mut Reports) {
        self.is_idle = screen.last_output().elapsed() >= QUIET;
        if self.is_idle || self.last_look.is_none_or(|look| look.elapsed() >= SETTLES) {
            self.last_look = Some(Instant::now());
            reports.push(Report::Printed(self.settled_lines(screen, false)));
        }
        reports.push(Report::State(match self.is_idle {
            false => AgentState::Working,
            true if asks_question(screen) => AgentState::Blocked,
            true => AgentState::Idle,
        }));
    }

    fn is_unsettled(&self) -> bool {
        !self.is_idle
    }

    fn on_exit(&mut self, screen: &mut Screen, reports: &mut Reports) {
        reports.push(Report::Printed(self.settled_lines(screen, true)));
    }

    fn typist(&self) -> &'static dyn Typist {
        &GenericTypist
    }
}

impl Generic {
    /// Rows that have scrolled away are final. The cursor's own row may be a prompt or a spinner.
    fn settled_lines(&mut self, screen: &mut Screen, has_exited: bool) -> Vec<String> {
        let (scrolled, skipped) = screen.take_scrolled();
        let mut rows = Vec::new();
        for row in scrolled {
            self.earlier.pop_front();
            rows.extend((self.shown.pop_front().as_ref() != Some(&row.text)).then_some(row));
        }
        if skipped > 0 {
            rows.push(Row {
                text: format!("[{skipped} lines came too fast to mirror]"),
                wraps: false,
            });
            self.shown.clear();
        }
        if !screen.is_full_screen() {
            let visible = screen.rows_to_cursor(has_exited);
            let is_still = has_exited || self.is_idle;
            for (index, row) in visible.iter().enumerate() {
                if self.shown.get(index) == Some(&row.text) {
                    continue;
                }
                if !is_still && self.earlier.get(index) != Some(&row.text) {
                    break;
                }
                self.shown.resize(self.shown.len().max(index + 1), String::new());
                self.shown[index].clone_from(&row.text);
                rows.push(row.clone());
            }
            // Rows that were erased may be printed again.
            let erased =
                screen.rows().enumerate().skip(visible.len()).find(|(_, row)| row.is_empty());
            self.shown.truncate(erased.map_or(usize::MAX, |(index, _)| index));
            self.earlier = visible.into_iter().map(|row| row.text).collect();
        }
        let lines = rows.into_iter().filter_map(|row| {
            self.unfinished.push_str(&row.text);
            let is_whole = !row.wraps || self.unfinished.len() >= wardroom_proto::MAX_TEXT_BYTES;
            is_whole.then(|| std::mem::take(&mut self.unfinished).trim_end().into())
        });
        lines.collect()
    }
}

fn cursor_row(screen: &Screen) -> String {
    screen.rows().nth(screen.cursor_row()).unwrap_or_default()
}

fn asks_question(screen: &Screen) -> bool {
    let row = cursor_row(screen).to_lowercase();
    QUESTION_MARKS.iter().any(|mark| row.contains(mark))
}

struct GenericTypist;

impl Typist for GenericTypist {
    fn input_box(&self, console: &Console) -> InputBox {
        if console.line_mode() == LineMode::Password || asks_question(&console.screen()) {
            return InputBox::Hidden;
        }
        Some(!console.user_is_mid_line()).into()
    }

    /// A second line would lack the sender's name, and a tab could complete something.
    fn defuse(&self, text: &str) -> String {
        text.replace(['\n', '\t'], " ")
    }

    fn enter(&self, keyboard: &Keyboard<'_>, text: &str) -> io::Result<()> {
        if keyboard.console.line_mode() == LineMode::Cooked && text.len() > MAX_COOKED_LINE_BYTES {
            let why = format!("this program's terminal takes {MAX_COOKED_LINE_BYTES} bytes a line");
            return Err(io::Error::other(why));
        }
        let takes_pastes = keyboard.console.screen().takes_pastes();
        keyboard.send(&if takes_pastes { paste(text) } else { text.into() })?;
        // Some programs take an Enter that comes with the text for a line break.
        std::thread::sleep(Duration::from_millis(200));
        // The text itself is on the cursor's row now, so only what follows it counts.
        let row = squeezed(&cursor_row(&keyboard.console.screen()));
        let typed = squeezed(text);
        let is_own_row = typed.ends_with(&row) || row.ends_with(&typed);
        if !is_own_row && self.input_box(keyboard.console) == InputBox::Hidden {
            return Err(io::Error::other(
                "the program asked a question meanwhile; look at its screen",
            ));
        }
        keyboard.send("\r")
    }

    fn confirms(&self) -> bool {
        false
    }

    fn interrupt_spares_draft(&self) -> bool {
        false
    }

    fn interrupt_key(&self) -> &'static str {
        "\x03"
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Prints each piece and then looks, and gives all that was mirrored.
    fn mirrored(pieces: &[&str]) -> Vec<String> {
        let (mut generic, mut screen) = (Generic::default(), Screen::default());
        screen.keep_scrolled_rows();
        let mut lines = Vec::new();
        for piece in pieces {
            screen.process_piped(piece.as_bytes());
            lines.extend(generic.settled_lines(&mut screen, false));
        }
        lines.extend(generic.settled_lines(&mut screen, true));
        lines.retain(|line| !line.is_empty());
        lines
    }

    #[test]
    fn a_spinner_leaves_only_its_last_state() {
        let pieces = [
            "\x1b[32mstart\x1b[m\n|",
            "\r/",
            "\r-",
            "\rstep 1\n",
            "\x1b[Astep 2\n",
            "\x1b[Adone  \n",
            "",
            "end",
        ];
        assert_eq!(mirrored(&pieces), ["start", "done", "end"]);
    }

    #[test]
    fn every_line_comes_once_through_scrolling_and_wrapping() {
        let lines: Vec<_> =
            (0..200).map(|n| format!("{}{}.", n / 3, " ab".repeat(n / 3))).collect();
        let chunks: Vec<_> =
            lines.chunks(7).flat_map(|some| [some.join("\n") + "\n", String::new()]).collect();
        assert_eq!(mirrored(&chunks.iter().map(String::as_str).collect::<Vec<_>>()), lines);
    }

    #[test]
    fn a_full_screen_program_is_not_mirrored() {
        assert_eq!(mirrored(&["a\n\x1b[?1049hmenu\n", "", "\x1b[?1049lb\n"]), ["a", "b"]);
    }
}
