//! A bar for a long file, where standard error is a terminal.

use std::io::{self, IsTerminal};
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

/// A file that has taken this long gets a bar.
const DELAY: Duration = Duration::from_secs(1);

#[derive(Default)]
pub(super) struct Progress {
    /// The file's name and length, until the bar is shown.
    waiting: Option<(String, u64, Instant)>,
    bar: Option<ProgressBar>,
}

impl Progress {
    pub fn new(name: &str, length: Option<u64>) -> Self {
        let length = length.filter(|_| io::stderr().is_terminal());
        Self { waiting: length.map(|length| (name.to_owned(), length, Instant::now())), bar: None }
    }

    pub fn advance_to(&mut self, bytes: u64) {
        if let Some((name, length, _)) = self.waiting.take_if(|(.., since)| since.elapsed() > DELAY) {
            let style = ProgressStyle::with_template("{msg} {wide_bar} {bytes}/{total_bytes} {eta}");
            let bar = ProgressBar::new(length).with_message(name).with_finish(ProgressFinish::AndClear);
            self.bar = Some(bar.with_style(style.expect("the template is valid")));
        }
        if let Some(bar) = &self.bar {
            bar.set_position(bytes);
        }
    }

    /// Runs something that may write to the terminal, with the bar out of its way.
    pub fn above<T>(&self, write: impl FnOnce() -> T) -> T {
        match &self.bar {
            Some(bar) => bar.suspend(write),
            None => write(),
        }
    }
}
