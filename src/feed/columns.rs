//! Finding columns by name, and choosing those that the user did not name.

use super::choices::TimeUnit;
use super::error::quoted;
use super::number::{Numbers, has_unit_of_letters};
use super::time::{self, Spelled};
use super::unit::unbracketed;

/// In order of preference.
const VALUE_NAMES: [&str; 4] = ["close", "price", "value", "last"];
const TIME_NAMES: [&str; 15] = [
    "timestamp",
    "datetime",
    "dateandtime",
    "time",
    "date",
    "ts",
    "epoch",
    "unixtime",
    "unix",
    "datum",
    "zeit",
    "zeitstempel",
    "fecha",
    "utc",
    "yyyymmdd",
];
/// Names of a time of day that goes with a date in another column.
const CLOCK_NAMES: [&str; 7] = ["time", "hour", "hora", "heure", "uhrzeit", "zeit", "时间"];
const LISTED_COLUMNS: usize = 50;

/// What a cell looks like.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Look {
    Empty,
    /// A missing marker.
    Marker,
    Number,
    /// A number with a unit of letters.
    Quantity,
    Time(Spelled),
    Text,
}

impl Look {
    pub(super) fn of(text: &str, numbers: &Numbers) -> Self {
        if text.is_empty() {
            Self::Empty
        } else if let Some(has_unit) = has_unit_of_letters(text) {
            if has_unit { Self::Quantity } else { Self::Number }
        } else if numbers.is_missing(text) {
            Self::Marker
        } else {
            time::spelled(text).map_or(Self::Text, Self::Time)
        }
    }

    pub(super) fn is_data(self) -> bool {
        self.is_numeric() || matches!(self, Self::Time(_))
    }

    pub(super) fn is_numeric(self) -> bool {
        matches!(self, Self::Number | Self::Quantity)
    }
}

/// A column and a typical cell of it. The name is empty where there is no header.
#[derive(Clone, Copy, Debug)]
pub(super) struct Column<'a> {
    pub(super) name: &'a str,
    /// From a row of units below the header.
    pub(super) unit: &'a str,
    pub(super) cell: &'a str,
    pub(super) look: Look,
}

/// Whether names are equal but for case, spaces, `<>` and the `#` of a header that is a comment.
pub(super) fn same_name(one: &str, other: &str) -> bool {
    fn folded(name: &str) -> impl Iterator<Item = char> {
        let is_kept = |symbol: &char| !symbol.is_whitespace() && !matches!(symbol, '<' | '>' | '#');
        name.chars().filter(is_kept).flat_map(char::to_lowercase)
    }
    folded(one).eq(folded(other))
}

/// The index of a column that is given by its number from 1.
pub(super) fn index_of_number(wanted: &str) -> Option<usize> {
    wanted.parse::<usize>().ok()?.checked_sub(1)
}

/// The column with this name or number. The error lists the columns.
pub(super) fn find(wanted: &str, flag: &str, columns: &[Column<'_>]) -> Result<usize, String> {
    let matching = |is_same: fn(&str, &str) -> bool| -> Vec<usize> {
        (0..columns.len()).filter(|&index| is_same(columns[index].name, wanted)).collect()
    };
    let exact = matching(|one, other| one == other);
    let named = if exact.is_empty() { matching(same_name) } else { exact };
    let problem = match (&named[..], index_of_number(wanted)) {
        (&[index], _) => return Ok(index),
        ([], Some(index)) if index < columns.len() => return Ok(index),
        ([], _) => format!("there is no column {} for {flag}", quoted(wanted)),
        _ => format!("several columns are called {}, so give {flag} a number", quoted(wanted)),
    };
    Err(format!("{problem}; the columns are {}", list(columns)))
}

pub(super) fn list(columns: &[Column<'_>]) -> String {
    let describe = |(index, column): (usize, &Column<'_>)| match column.name {
        "" => format!("{} (holding {})", index + 1, quoted(column.cell)),
        name => quoted(name),
    };
    let mut listed: Vec<String> = columns.iter().enumerate().take(LISTED_COLUMNS).map(describe).collect();
    if columns.len() > LISTED_COLUMNS {
        listed.push(format!("and {} more", columns.len() - LISTED_COLUMNS));
    }
    listed.join(", ")
}

/// The words of a name in lower case, without a unit in brackets: `openTime (UTC)` has two.
pub(super) fn words(name: &str) -> Vec<String> {
    let name = name.split(['(', '[']).find(|part| !part.is_empty()).unwrap_or(name);
    let mut spaced = String::new();
    let mut after_lower_case = false;
    for symbol in name.chars() {
        if after_lower_case && symbol.is_uppercase() {
            spaced.push(' ');
        }
        after_lower_case = symbol.is_lowercase();
        spaced.extend(symbol.to_lowercase());
    }
    spaced
        .split(|symbol: char| !symbol.is_alphanumeric())
        .filter(|word| !word.is_empty())
        .map(String::from)
        .collect()
}

/// Whether the name says "time" and nothing else.
pub(super) fn is_time_name(name: &str) -> bool {
    name == "t" || TIME_NAMES.contains(&words(name).concat().as_str())
}

/// Whether the name is that of a time or of what else a table's rows go by.
pub(super) fn is_axis_name(name: &str) -> bool {
    is_time_name(name) || ["x", "xaxis", "xvalue", "index", "sample"].contains(&words(name).concat().as_str())
}

/// Whether the name is such as "close" or "Close/Last".
pub(super) fn is_value_name(name: &str) -> bool {
    let words = words(name);
    !words.is_empty() && words.iter().all(|word| VALUE_NAMES.contains(&word.as_str()))
}

impl<'a> Column<'a> {
    pub(super) fn of(name: &'a str, cell: &'a str, numbers: &Numbers) -> Self {
        Self { name, unit: "", cell, look: Look::of(cell, numbers) }
    }

    /// The unit of time in its row of units or in its name.
    pub(super) fn time_unit(&self) -> Option<TimeUnit> {
        time::unit_named(unbracketed(self.unit)).or_else(|| time::unit_in_name(self.name))
    }

    /// Whether its name and unit are such as `elapsed_ms`, `t (s)` or `seconds`.
    fn is_elapsed_time(&self) -> bool {
        let words = words(self.name);
        let says_time =
            |word: &String| ["t", "time", "elapsed", "timestamp", "uptime"].contains(&word.as_str());
        let is_unit_alone = matches!(&words[..], [word] if word.len() > 3 && word.ends_with('s'));
        let is_named = words.first().is_some_and(says_time) || is_unit_alone || is_axis_name(self.name);
        // Unlike `t (min)` and `t/min`, `t_min` is mostly the lowest temperature.
        let is_minimum = words == ["t", "min"] && !self.name.contains('/');
        is_named && !is_minimum && self.time_unit().is_some()
    }

    /// Whether its cell is such as `1h`, `12V` or `5G`, which beside a plain number is mostly a label.
    pub(super) fn could_be_label(&self) -> bool {
        self.look == Look::Quantity || (self.look == Look::Number && self.cell.ends_with(['G', 'T']))
    }

    pub(super) fn mentions_time(&self) -> bool {
        let says_time = |word: &String| TIME_NAMES.contains(&word.as_str()) || word.contains("yymmdd");
        self.name == "t" || words(self.name).iter().any(says_time)
    }

    pub(super) fn holds_instant(&self) -> bool {
        matches!(self.look, Look::Time(_))
            || time::is_packed_date(self.cell)
            || time::is_recent_epoch(self.cell)
            || time::is_yearless(self.cell)
    }

    fn holds_date_alone(&self) -> bool {
        self.look == Look::Time(Spelled::Date)
            || (self.cell.len() == 8 && time::is_packed_date(self.cell))
            || (self.cell.len() == 6 && words(self.name) == ["date"])
    }

    /// Whether the column may hold the time of day that goes with a date.
    fn holds_clock(&self) -> bool {
        let is_short = self.cell.len() <= 9 && self.cell.starts_with(|symbol: char| symbol.is_ascii_digit());
        let is_named = words(self.name).first().is_some_and(|word| CLOCK_NAMES.contains(&word.as_str()));
        let is_qualified = words(self.name).iter().skip(1).any(|word| word != "utc");
        self.look == Look::Time(Spelled::Clock) || (is_short && is_named && !is_qualified)
    }

    /// How surely this is the time, 0 being surest.
    fn time_rank(&self, index: usize) -> Option<u8> {
        let is_spelled = matches!(self.look, Look::Time(_));
        let ranks = [
            // Of the single letters, `t` may be a trade's number and `T` a temperature.
            ((is_time_name(self.name) && self.name != "t") || self.name == "T") && self.holds_instant(),
            self.mentions_time() && self.holds_instant(),
            is_spelled && (index == 0 || self.name.is_empty()),
            is_time_name(self.name),
            matches!(self.look, Look::Time(Spelled::Date | Spelled::DateAndClock)),
            // Ten digits may be a trade's number, so they count only in the first column, and last.
            self.name.is_empty()
                && self.cell.len() >= 13
                && self.cell.bytes().all(|byte| byte.is_ascii_digit())
                && self.holds_instant(),
            self.name.is_empty() && index == 0 && self.holds_instant(),
        ];
        ranks.iter().position(|&holds| holds).map(|rank| rank as u8)
    }
}

/// The column of the time, or those of the date and the clock, among the columns that are free.
pub(super) fn choose_time(columns: &[Column<'_>], is_free: impl Fn(usize) -> bool) -> Vec<usize> {
    let free = || (0..columns.len()).filter(|&index| is_free(index));
    let Some((_, best)) = free().filter_map(|index| Some((columns[index].time_rank(index)?, index))).min()
    else {
        return time_by_names(columns, &free().collect::<Vec<usize>>());
    };
    let is_partner =
        |index: usize| index != best && (index.abs_diff(best) == 1 || is_time_name(columns[index].name));
    let partner = |holds: &dyn Fn(&Column<'_>) -> bool| {
        free().find(|&index| is_partner(index) && holds(&columns[index]))
    };
    let clock = partner(&|column| column.holds_clock()).filter(|_| columns[best].holds_date_alone());
    let date = partner(&|column| column.holds_date_alone()).filter(|_| columns[best].holds_clock());
    let whole =
        partner(&|column| is_time_name(column.name) && column.holds_instant() && !column.holds_date_alone());
    let mut parts = match (clock, date) {
        (None, None) if columns[best].holds_date_alone() => vec![whole.unwrap_or(best)],
        (Some(clock), _) => vec![best, clock],
        (_, Some(date)) => vec![date, best],
        _ => vec![best],
    };
    let next = parts[parts.len() - 1] + 1;
    let is_half_day = |column: &Column<'_>| ["AM", "PM"].contains(&column.cell);
    parts.extend(Some(next).filter(|&next| columns.get(next).is_some_and(is_half_day) && is_free(next)));
    parts
}

/// Columns called year, month and so on, or a first one of elapsed time beside other numbers.
fn time_by_names(columns: &[Column<'_>], free: &[usize]) -> Vec<usize> {
    let numeric = || free.iter().copied().filter(|&index| columns[index].look.is_numeric());
    let called = |name: &&str| numeric().find(|&index| same_name(columns[index].name, name));
    let parts: Vec<usize> =
        ["year", "month", "day", "hour", "minute", "second"].iter().map_while(called).collect();
    if parts.len() > 1 && columns[parts[0]].cell.len() == 4 {
        return parts;
    }
    let has_others = columns.iter().skip(1).any(|column| column.look.is_numeric());
    numeric().take(1).filter(|&index| index == 0 && has_others && columns[0].is_elapsed_time()).collect()
}

/// The only numeric column among the free ones, else the numeric one with a name such as "close".
/// `Ok(None)` if none could be numeric.
pub(super) fn choose_value(
    columns: &[Column<'_>],
    is_free: impl Fn(usize) -> bool,
) -> Result<Option<usize>, String> {
    let with = |looks: &[Look]| -> Vec<usize> {
        (0..columns.len()).filter(|&index| is_free(index) && looks.contains(&columns[index].look)).collect()
    };
    let possible = with(&[Look::Number, Look::Quantity, Look::Marker, Look::Empty]);
    // A price such as "about 5" is a damaged sample, and no reason to read another column.
    let damaged =
        with(&[Look::Text]).into_iter().filter(|&index| columns[index].cell.contains(char::is_numeric));
    let nameable: Vec<usize> = possible.iter().copied().chain(damaged).collect();
    let named = VALUE_NAMES.iter().find_map(|name| {
        let is_called =
            |index: &&usize| is_value_name(columns[**index].name) && words(columns[**index].name)[0] == *name;
        Some(nameable.iter().filter(is_called).copied().collect::<Vec<usize>>())
            .filter(|found| !found.is_empty())
    });
    let mut numeric = with(&[Look::Number, Look::Quantity, Look::Marker]);
    if numeric.iter().any(|&index| columns[index].look == Look::Number && !columns[index].could_be_label()) {
        numeric.retain(|&index| !columns[index].could_be_label());
    }
    let numeric = Some(numeric).filter(|found| !found.is_empty());
    match named.or(numeric).unwrap_or(possible)[..] {
        [] => Ok(None),
        [index] => Ok(Some(index)),
        _ => Err(format!(
            "several columns could be the value; choose one with --value, or all with --each-column: {}",
            list(columns)
        )),
    }
}

/// The warning that a plain number was chosen over one with a unit.
pub(super) fn taken_as_label(chosen: &str, label: &str) -> String {
    format!("reading {}, and taking {} as a label; pass --value to choose", quoted(chosen), quoted(label))
}
