//! Notes and warnings about a command's inputs, each said once.

use std::{
    collections::BTreeSet,
    io::{self, Write},
    mem,
    path::Path,
    sync::{Mutex, MutexGuard, PoisonError},
};

use flashd::terminal::plain;

struct Notes {
    /// What the current command has said. A sweep reads its inputs again for each value.
    said: BTreeSet<String>,
    /// Set if the caller shows the lines itself.
    held: Option<Vec<String>>,
}

fn notes() -> MutexGuard<'static, Notes> {
    static NOTES: Mutex<Notes> = Mutex::new(Notes { said: BTreeSet::new(), held: None });
    NOTES.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Begins a command, whose lines go to standard error or else wait for [`take_notes`].
pub(super) fn begin(are_printed: bool) {
    *notes() = Notes { said: BTreeSet::new(), held: (!are_printed).then(Vec::new) };
}

/// The lines that a command in the background has said since the last call.
#[doc(hidden)]
pub fn take_notes() -> Vec<String> {
    notes().held.as_mut().map(mem::take).unwrap_or_default()
}

/// Tells the user what was assumed or skipped.
pub(super) fn note(text: &str) {
    say_once(format!("note: {}", plain(text)));
}

pub(super) fn warn(text: &str) {
    say_once(format!("warning: {}", plain(text)));
}

pub(super) fn file_notes(path: &Path, notes: &[String]) {
    notes.iter().for_each(|text| note(&format!("{}: {text}", path.display())));
}

fn say_once(line: String) {
    let mut notes = notes();
    if notes.said.insert(line.clone()) {
        match &mut notes.held {
            Some(held) => held.push(line),
            None => {
                // A closed standard error is no reason to stop.
                let _ = writeln!(io::stderr().lock(), "{line}");
            }
        }
    }
}
