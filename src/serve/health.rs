//! How each source and output is doing, and why. Every change goes to the log and the metrics.

use std::fmt::Display;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Mutex, MutexGuard, OnceLock, PoisonError};
use std::time::{Duration, Instant, UNIX_EPOCH};

use prometheus_client::metrics::counter::Counter;
use prometheus_client::metrics::gauge::Gauge;

use super::secret::Hidden;
use crate::stream::pulse::Pulse;

/// A source that says things for this many seconds, none of them a sample, is more than slow.
const BARREN_SECONDS: u32 = 5;

/// A backlog is over once nothing has come for this long.
const LULL: Duration = Duration::from_millis(1500);

/// The seconds since the process first asked.
pub(super) fn second() -> u32 {
    static START: OnceLock<Instant> = OnceLock::new();
    START.get_or_init(Instant::now).elapsed().as_secs() as u32
}

/// The system's time less an allowance, in nanoseconds from the Unix epoch.
pub(super) fn system_time(allowance: Duration) -> i64 {
    UNIX_EPOCH.elapsed().unwrap_or_default().saturating_sub(allowance).as_nanos() as i64
}

/// What can be wrong with a source. Each is a label of its metric.
pub(super) const SOURCE_TROUBLES: [&str; 3] = ["down", "no_value", "quiet"];
/// And with an output.
pub(super) const OUTPUT_TROUBLES: [&str; 4] = ["unreachable", "refused", "rate_limited", "rejected"];

/// One of those kinds of trouble and its reason, or none.
#[derive(Debug)]
pub(super) struct Trouble {
    gauges: Vec<(&'static str, Gauge)>,
    current: Mutex<Option<(&'static str, String)>>,
}

impl Trouble {
    pub fn new(gauges: Vec<(&'static str, Gauge)>) -> Self {
        Self { gauges, current: Mutex::default() }
    }

    pub fn get(&self) -> Option<(&'static str, String)> {
        locked(&self.current).clone()
    }

    /// Gives the kind that it was.
    pub fn set(&self, trouble: Option<(&'static str, String)>) -> Option<&'static str> {
        let (mut current, kind) = (locked(&self.current), trouble.as_ref().map(|trouble| trouble.0));
        self.gauges.iter().for_each(|(own, gauge)| _ = gauge.set((Some(*own) == kind).into()));
        std::mem::replace(&mut *current, trouble).map(|before| before.0)
    }
}

fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

#[derive(Debug)]
pub(super) struct SourceHealth {
    pub name: String,
    pub records: Counter,
    pub refused: Counter,
    pub replays: Counter,
    pub losses: Counter,
    pub connected: Gauge,
    pub trouble: Trouble,
    pub hidden: OnceLock<Hidden>,
    pub activity: Mutex<Activity>,
}

#[derive(Debug, Default)]
pub(super) struct Activity {
    /// Beats with each sample. `None` while nothing is expected.
    pulse: Option<Pulse>,
    has_sample_since_connecting: bool,
    /// The last thing said since the last sample.
    instead: Option<String>,
    backlog: Backlog,
}

/// Whether samples older than the clock may still be on their way.
#[derive(Clone, Copy, Debug, Default)]
enum Backlog {
    #[default]
    None,
    Away,
    /// The last of it came then.
    Coming(Instant),
}

impl SourceHealth {
    pub fn scrub(&self, text: impl ToString) -> String {
        self.hidden.get_or_init(Hidden::default).scrub(text)
    }

    /// Counts bad input. The log gets ever fewer of the reasons, so that a bad feed cannot flood it.
    pub fn refuse(&self, reason: &dyn Display) {
        let (refused, reason) = (self.refused.inc() + 1, self.scrub(reason));
        if refused <= 16 || refused.is_power_of_two() {
            tracing::warn!(source = self.name, reason, refused, "input refused");
        }
        self.note_instead(reason);
    }

    /// Something has come that was no sample.
    pub fn note_instead(&self, what: String) {
        locked(&self.activity).instead = Some(what);
    }

    pub fn note_sample(&self) {
        let mut activity = locked(&self.activity);
        activity.pulse.get_or_insert(Pulse::starting_at(second())).beat(second());
        (activity.has_sample_since_connecting, activity.instead) = (true, None);
    }

    /// It has yet to connect, or has lost its connection.
    pub fn note_away(&self) {
        locked(&self.activity).backlog = Backlog::Away;
    }

    pub fn note_down(&self, reason: String) {
        self.connected.set(0);
        self.trouble.set(Some(("down", reason)));
    }

    pub fn note_connected(&self) {
        let mut activity = locked(&self.activity);
        activity.pulse.get_or_insert(Pulse::starting_at(second())).beat(second());
        (activity.has_sample_since_connecting, activity.backlog) = (false, Backlog::Coming(Instant::now()));
        self.connected.set(1);
        self.trouble.set(None);
    }

    /// Records are being queued, which are or are not up with the clock.
    pub fn note_arrival(&self, is_current: impl FnOnce() -> bool) {
        let backlog = &mut locked(&self.activity).backlog;
        if matches!(backlog, Backlog::Coming(_)) {
            *backlog = if is_current() { Backlog::None } else { Backlog::Coming(Instant::now()) };
        }
    }

    /// Whether the clock must wait for it.
    pub fn is_behind(&self) -> bool {
        let backlog = &mut locked(&self.activity).backlog;
        if matches!(backlog, Backlog::Coming(last) if last.elapsed() > LULL) {
            *backlog = Backlog::None;
        }
        !matches!(backlog, Backlog::None)
    }

    /// Decides whether a source that is connected is silent. `limit` is in seconds.
    pub fn review(&self, limit: Option<u32>) {
        let activity = locked(&self.activity);
        let Some(pulse) = activity.pulse.filter(|_| self.connected.get() > 0) else { return };
        let is_barren = activity.instead.is_some() && !activity.has_sample_since_connecting;
        let limit = if is_barren { Some(limit.unwrap_or(u32::MAX).min(BARREN_SECONDS)) } else { limit };
        let since = if activity.has_sample_since_connecting { "for" } else { "so far, in" };
        let trouble = pulse.silence(second(), limit).map(|quiet| match &activity.instead {
            Some(what) => (
                "no_value",
                format!(
                    "no sample {since} {quiet}s, but {what}; check the subscription, `value` and `where`"
                ),
            ),
            None => ("quiet", format!("no sample {since} {quiet}s, and nothing else has come")),
        });
        match (self.trouble.set(trouble.clone()), trouble) {
            (before, Some((kind, reason))) if before != Some(kind) => {
                tracing::warn!(source = self.name, reason, "a source is silent")
            }
            (Some(_), None) => tracing::info!(source = self.name, "samples are coming again"),
            _ => {}
        }
    }
}

#[derive(Debug)]
pub(super) struct OutputHealth {
    pub name: String,
    pub delivered: Counter,
    pub retries: Counter,
    pub dropped: Counter,
    pub held_back: Counter,
    /// The matches in the log that it has not got past.
    pub behind: Gauge,
    pub trouble: Trouble,
    /// The id up to which it is done with the log.
    pub settled: AtomicU64,
}

impl OutputHealth {
    /// Works out how far it is behind a log with this newest id.
    pub fn review(&self, last_id: u64) -> u64 {
        let behind = last_id.saturating_sub(self.settled.load(Ordering::Relaxed));
        self.behind.set(behind as i64);
        behind
    }
}
