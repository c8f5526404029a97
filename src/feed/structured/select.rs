//! Takes the samples, keys and times out of a record.

use std::mem;

use super::arrays::array_columns;
use super::fields::{Candidates, LISTED_FIELDS, list, several, shown};
use super::nearby::{Place, choose_time};
use super::path::{LISTED_ELEMENTS, Leaf, Path, leaves_below};
use super::tape::{Kind, Tape};
use crate::Batch;
use crate::feed::columns;
use crate::feed::error::{DecodeError, quoted};
use crate::feed::number::{Reading, is_number};
use crate::feed::options::Options;
use crate::feed::rows::{Rows, Texts};
use crate::feed::time::is_recent_epoch;
use crate::feed::time_order::{falls_within_a_key, sort_by_time};

/// So many records in a row without the value bring a warning, unless it was named and has come.
const RECORDS_TO_WARN: u64 = 100;

/// Until there are so many samples, another label on a line of its own is a rival of the value's.
const SAMPLES_TO_SETTLE: u64 = 8;

/// The most fields that `--each-column` follows.
const MAX_SERIES: usize = 4096;

/// One field whose values are read.
#[derive(Clone, Debug)]
struct Series {
    value: Path,
    /// As the user would give it.
    name: String,
    /// `None` until the first sample has shown it.
    time: Option<Vec<Place>>,
}

impl Series {
    fn new(name: String, value: Path, options: &Options) -> Self {
        let places = |parts: &str| parts.split(',').map(|part| Place::Field(Path::parse(part))).collect();
        Self { value, name, time: options.time.as_deref().map(places) }
    }
}

#[derive(Clone, Debug)]
struct Paths {
    series: Vec<Series>,
    key: Option<Path>,
    conditions: Vec<Path>,
    /// The fields that were empty when another was chosen as the value.
    rivals: Vec<Path>,
    has_warned_of_whole_array: bool,
    has_warned_of_long_array: bool,
}

impl Paths {
    fn new(options: &Options) -> Self {
        let series = |name: &str| Series::new(name.to_owned(), Path::parse(name), options);
        Self {
            series: options.named_values().map(series).collect(),
            key: options.key.as_deref().map(Path::parse),
            conditions: options.conditions.iter().map(|(path, _)| Path::parse(path)).collect(),
            rivals: Vec::new(),
            has_warned_of_whole_array: false,
            has_warned_of_long_array: false,
        }
    }

    /// Calls `look` with the paths that have another role than the value's, and with those of the time.
    fn with_taken<T>(&self, rows: &Rows, look: impl FnOnce(&[&Path], &[Path]) -> T) -> T {
        let time: Vec<Path> =
            rows.options.time.iter().flat_map(|parts| parts.split(',')).map(Path::parse).collect();
        let taken: Vec<&Path> = self.key.iter().chain(&time).chain(&self.conditions).collect();
        look(&taken, &time)
    }

    fn candidates(&self, tape: &Tape, rows: &Rows) -> Candidates {
        self.with_taken(rows, |taken, _| Candidates::of(tape, taken, rows))
    }
}

/// The nodes that a sample came from.
#[derive(Clone, Debug, Default)]
pub(super) struct Picked {
    pub(super) value: usize,
    pub(super) key: Option<usize>,
    pub(super) time: Vec<usize>,
    pub(super) conditions: Vec<usize>,
}

#[derive(Clone, Debug, Default)]
pub(in crate::feed) struct Selector {
    paths: Option<Paths>,
    values: Vec<usize>,
    picked: Picked,
    /// Whether the last record was one sample, which `picked` describes.
    was_single: bool,
    has_found_value: bool,
    /// Whether a feed may bring each field in a record of its own.
    reads_labels: bool,
    /// The number of samples when a record last lacked the value, and how many in a row have.
    drought: (u64, u64),
    has_sorted: bool,
    fields_seen: Vec<String>,
    key: String,
    time: String,
    /// The time of a record that has none of its own, from the log line that it stands in.
    pub(super) outer_time: String,
}

impl Selector {
    pub(super) fn of_labels() -> Self {
        Self { reads_labels: true, ..Self::default() }
    }

    pub(super) fn single_sample(&self) -> Option<&Picked> {
        self.was_single.then_some(&self.picked)
    }

    /// The fields of the records so far, if none had the value.
    pub(in crate::feed) fn fields_seen(&self) -> Option<String> {
        (!self.has_found_value && !self.fields_seen.is_empty()).then(|| self.fields_seen.join(", "))
    }

    pub(super) fn read(
        &mut self,
        tape: &Tape,
        rows: &mut Rows,
        batch: &mut Batch,
    ) -> Result<(), DecodeError> {
        let mut paths = self.paths.take().unwrap_or_else(|| Paths::new(&rows.options));
        let first = batch.len();
        let outcome = self.read_by(&mut paths, tape, rows, batch);
        self.paths = Some(paths);
        let is_unsorted =
            rows.sorts_each_record && batch.len() > first + 1 && falls_within_a_key(batch, first);
        if is_unsorted
            && sort_by_time(batch, first, &rows.options)
            && !mem::replace(&mut self.has_sorted, true)
        {
            rows.note("the samples of a record are taken in the order of their times, oldest first");
        }
        outcome
    }

    fn read_by(
        &mut self,
        paths: &mut Paths,
        tape: &Tape,
        rows: &mut Rows,
        batch: &mut Batch,
    ) -> Result<(), DecodeError> {
        self.was_single = false;
        if paths.series.is_empty() || rows.options.each_column {
            if !self.meets_conditions(&paths.conditions, tape, 1, rows) && tape.kind(0) == Kind::Object {
                rows.counts.filtered += 1;
                return Ok(());
            }
            choose_series(paths, tape, self.reads_labels, rows)?;
        }
        let holds_number = |node: usize| match tape.kind(node) {
            Kind::Text | Kind::Literal => is_number(tape.text(node)),
            kind => matches!(kind, Kind::Binary(_)),
        };
        if paths.rivals.iter().any(|rival| rival.find_beside(tape, 0).is_some_and(holds_number)) {
            return Err(several(&list(tape, 0), tape, rows));
        }
        let mut has_value = self.read_series(paths, tape, rows, batch)?;
        if !has_value
            && self.has_found_value
            && rows.options.guesses_value()
            && self.choose_again(paths, tape, rows)?
        {
            has_value = self.read_series(paths, tape, rows, batch)?;
        }
        if !has_value {
            self.note_without_value(tape, rows);
        }
        Ok(())
    }

    /// Reads each series' values, and says whether there were any.
    fn read_series(
        &mut self,
        paths: &mut Paths,
        tape: &Tape,
        rows: &mut Rows,
        batch: &mut Batch,
    ) -> Result<bool, DecodeError> {
        let mut has_value = false;
        for series in &mut paths.series {
            self.values.clear();
            let flattens_rows = series.value.find_all(tape, &mut self.values);
            if self.values.is_empty() {
                continue;
            }
            if flattens_rows || (!self.has_found_value && self.is_time_and_value(series, tape)) {
                let (name, fields) = (quoted(&series.name), list(tape, self.values[0]));
                return Err(rows.error(format_args!(
                    "{name} leads to rows of several numbers; choose one of them with --value: {fields}"
                )));
            }
            rows.events += u64::from(!mem::replace(&mut self.has_found_value, true));
            has_value = true;
            for index in 0..self.values.len() {
                let value = self.values[index];
                if !self.meets_conditions(&paths.conditions, tape, value, rows) {
                    rows.counts.filtered += 1;
                } else if self.find_key(paths.key.as_ref(), tape, value, rows, batch)? {
                    self.read_sample(series, tape, value, rows, batch)?;
                }
            }
        }
        Ok(has_value)
    }

    /// Whether the values are such as `[1700000000, "5.5"]`.
    fn is_time_and_value(&self, series: &Series, tape: &Tape) -> bool {
        let is_time = |node: usize| {
            let mut text = String::new();
            tape.spell(node, &mut text);
            is_recent_epoch(&text)
        };
        matches!(self.values[..], [time, value] if value == time + 1 && is_time(time) && !is_time(value))
            && !series.value.ends_with_each()
    }

    /// The one sample so far may have been a number in a greeting. A field such as `price` overrules it.
    fn choose_again(&mut self, paths: &mut Paths, tape: &Tape, rows: &mut Rows) -> Result<bool, DecodeError> {
        if rows.counts.samples > SAMPLES_TO_SETTLE {
            return Ok(false);
        }
        // A decoder that has taken over in the middle of a file has not counted the samples before.
        rows.events += 1;
        let candidates = paths.candidates(tape, rows);
        let Ok(Some(leaf)) = candidates.only(tape, rows) else { return Ok(false) };
        let name = tape.name(leaf.node);
        if columns::is_value_name(name) && rows.counts.samples == 1 {
            rows.note(format_args!(
                "reading {} from here on; pass --value to leave out the first sample",
                quoted(name)
            ));
            paths.series = vec![Series::new(shown(leaf), Path::to(leaf, tape), &rows.options)];
            paths.rivals.clear();
            return Ok(true);
        }
        match &paths.series[..] {
            [own] if self.reads_labels && !columns::is_value_name(&own.name) => {
                Err(several(&format!("{}, {}", quoted(&own.name), quoted(name)), tape, rows))
            }
            _ => Ok(false),
        }
    }

    fn meets_conditions(&mut self, conditions: &[Path], tape: &Tape, value: usize, rows: &Rows) -> bool {
        self.picked.conditions.clear();
        conditions.iter().zip(&rows.options.conditions).all(|(path, (_, wanted))| {
            let Some(node) = path.find_beside(tape, value) else { return false };
            self.picked.conditions.push(node);
            self.key.clear();
            tape.spell(node, &mut self.key);
            self.key == *wanted
        })
    }

    /// Says whether the value has the key that it needs.
    fn find_key(
        &mut self,
        path: Option<&Path>,
        tape: &Tape,
        value: usize,
        rows: &mut Rows,
        batch: &mut Batch,
    ) -> Result<bool, DecodeError> {
        self.picked.key = path.and_then(|path| path.find_beside(tape, value));
        self.key.clear();
        match (self.picked.key, &rows.options.key) {
            (Some(key), _) => tape.spell(key, &mut self.key),
            (None, Some(wanted)) if rows.default_key.is_empty() => {
                let problem = format!(
                    "the record has no {} for --key; its fields are {}",
                    quoted(wanted),
                    list(tape, value)
                );
                return rows.unreadable(problem, None, batch).map(|()| false);
            }
            _ => {}
        }
        Ok(true)
    }

    fn read_sample(
        &mut self,
        series: &mut Series,
        tape: &Tape,
        value: usize,
        rows: &mut Rows,
        batch: &mut Batch,
    ) -> Result<(), DecodeError> {
        self.picked.value = value;
        let is_first = series.time.is_none() || rows.counts.samples == 0;
        if series.time.is_none() {
            let is_column = value > 0
                && tape.kind(tape.nodes[value].parent) == Kind::Array
                && !series.value.ends_with_index();
            let chosen = choose_time(tape, value, self.picked.key, is_column, rows);
            series.time = Some(if self.outer_time.is_empty() { chosen? } else { chosen.unwrap_or_default() });
            rows.events += 1;
        }
        let places = series.time.as_deref().unwrap_or_default();
        self.picked.time.clear();
        self.time.clear();
        self.picked.time.extend(places.iter().filter_map(|place| place.spell(tape, value, &mut self.time)));
        if let (&[node], true) = (&self.picked.time[..], is_first && !rows.times.has_adopted) {
            let named =
                tape.ancestors(node).take(2).map(|node| tape.name(node)).find(|name| !name.is_empty());
            let is_own = tape.nodes[node].parent != tape.nodes[value].parent || !tape.name(node).is_empty();
            let column =
                columns::Column::of(named.filter(|_| is_own).unwrap_or(""), &self.time, &rows.numbers);
            rows.adopt_times(&column, &[&self.time])?;
        }
        if places.is_empty() {
            self.time.push_str(&self.outer_time);
        }
        let lacks_time = self.picked.time.is_empty() && rows.options.time.is_some();
        if let Some(wanted) = rows.options.time.clone().filter(|_| lacks_time && !rows.options.needs_time) {
            let problem = format!(
                "the record has no {} for --time; its fields are {}",
                quoted(&wanted),
                list(tape, value)
            );
            rows.complain(problem, "the sample is kept")?;
        }
        let mut spelled = String::new();
        let (reading, text) = match tape.kind(value) {
            Kind::Null => (Reading::Missing, ""),
            Kind::Literal => (rows.numbers.read_literal(tape.text(value)), tape.text(value)),
            Kind::Binary(number) => {
                let reading = rows.numbers.read_value(number);
                if !matches!(reading, Reading::Sample(_)) {
                    tape.spell(value, &mut spelled);
                }
                (reading, spelled.as_str())
            }
            _ => (rows.numbers.read(tape.text(value)), tape.text(value)),
        };
        let is_wide = rows.options.is_wide();
        if is_wide {
            self.key = rows.series_key(&self.key, &series.name);
        }
        self.was_single =
            self.values.len() == 1 && !lacks_time && !is_wide && !matches!(places, [Place::Name(_)]);
        rows.push(reading, Texts { value: text, key: &self.key, time: &self.time }, batch)
    }

    fn note_without_value(&mut self, tape: &Tape, rows: &mut Rows) {
        rows.counts.without_value += 1;
        let (samples, records) = self.drought;
        self.drought = (rows.counts.samples, if samples == rows.counts.samples { records + 1 } else { 1 });
        if self.has_found_value && rows.options.guesses_value() && self.drought.1 == RECORDS_TO_WARN {
            let fields = list(tape, 0);
            rows.note(format_args!(
                "the last {RECORDS_TO_WARN} records lack the field that was taken as the value; choose one with --value: {fields}"
            ));
        }
        if self.has_found_value || rows.counts.without_value > RECORDS_TO_WARN {
            return;
        }
        rows.events += 1;
        for field in leaves_below(tape, 0, 0).iter().map(|leaf| quoted(&shown(leaf))) {
            if self.fields_seen.len() < LISTED_FIELDS && !self.fields_seen.contains(&field) {
                self.fields_seen.push(field);
            }
        }
        if let Some(fields) = self.fields_seen().filter(|_| rows.counts.without_value == RECORDS_TO_WARN) {
            rows.note(format_args!(
                "no record so far has the value; check --value against the fields {fields}"
            ));
        }
    }
}

/// Chooses the value, or with `--each-column` adds the numeric fields that are new.
fn choose_series(
    paths: &mut Paths,
    tape: &Tape,
    reads_labels: bool,
    rows: &mut Rows,
) -> Result<(), DecodeError> {
    let candidates = paths.candidates(tape, rows);
    if !rows.options.each_column {
        rows.events += 1;
        let Some(leaf) = candidates.only(tape, rows)? else { return Ok(()) };
        let other = candidates
            .numeric
            .iter()
            .map(|&index| candidates.leaves[index].node)
            .find(|&node| node != leaf.node);
        match other.filter(|_| !columns::is_value_name(tape.name(leaf.node))) {
            // In `lag=4ms status=200`, the unit marks the measurement.
            Some(_) if reads_labels => return Err(several(&list(tape, 0), tape, rows)),
            Some(label) => rows.note(columns::taken_as_label(&shown(leaf), tape.text(label))),
            None => {}
        }
        paths.series.push(Series::new(shown(leaf), Path::to(leaf, tape), &rows.options));
        let holes = candidates.holes.iter().map(|&index| &candidates.leaves[index]);
        let is_rival = |_: &_| !columns::is_value_name(tape.name(leaf.node)) && leaf.node != 0;
        paths.rivals = holes.filter(is_rival).map(|hole| Path::to(hole, tape)).collect();
        return Ok(());
    }
    // An array stays whole or parted, as its first record had it.
    let is_part = |part: &str, whole: &str| {
        let index = part.strip_prefix(whole).and_then(|rest| rest.strip_prefix('.'));
        index.is_some_and(|index| index.parse::<usize>().is_ok())
    };
    let (parted, arrays): (Vec<_>, Vec<_>) = (paths
        .with_taken(rows, |taken, time| array_columns(tape, taken, time, rows)))
    .into_iter()
    .partition(|column| paths.series.iter().any(|own| is_part(&own.name, &column.steps)));
    if let Some(long) = parted.iter().find(|column| tape.nodes[column.array].count as usize > LISTED_ELEMENTS)
        && !mem::replace(&mut paths.has_warned_of_long_array, true)
    {
        rows.note(format_args!(
            "only the first {LISTED_ELEMENTS} elements of {} are series; to read it whole, give it to --value",
            quoted(&long.steps)
        ));
    }
    let is_field = |leaf: &&Leaf| arrays.iter().all(|column| column.array != tape.nodes[leaf.node].parent);
    let fields = candidates.numeric.iter().map(|&index| &candidates.leaves[index]).filter(is_field);
    let fields = fields.map(|leaf| (shown(leaf), Path::to(leaf, tape), true));
    let whole = arrays.iter().filter(|column| column.is_series);
    let whole =
        whole.map(|own| (own.steps.clone(), Path::of_steps(&format!("{}.*", own.steps)), own.is_sure));
    for (name, path, is_sure) in fields.chain(whole) {
        let has_it =
            |own: &Series| own.name == name || (own.value.ends_with_each() && is_part(&name, &own.name));
        if !paths.series.iter().any(has_it) {
            if paths.series.len() == MAX_SERIES {
                return Err(rows.error(format_args!(
                    "there are over {MAX_SERIES} numeric fields; name those to read with --value"
                )));
            }
            rows.events += 1;
            if !is_sure && !mem::replace(&mut paths.has_warned_of_whole_array, true) {
                let (array, first) = (quoted(&name), quoted(&format!("{name}.0")));
                rows.note(format_args!(
                    "arrays such as {array} are read as one series each; to part their elements, give --value paths such as {first}"
                ));
            }
            paths.series.push(Series::new(name, path, &rows.options));
        }
    }
    Ok(())
}
