//! Units after a number. A value is read in the unit without its prefix, so `1.25 kW` is 1250
//! whichever row, file or run it comes in.

const PREFIXES: [(&str, Scale); 17] = [
    ("Ki", Scale::Times(1 << 10)),
    ("Mi", Scale::Times(1 << 20)),
    ("Gi", Scale::Times(1 << 30)),
    ("Ti", Scale::Times(1 << 40)),
    ("p", Scale::Power(-12)),
    ("n", Scale::Power(-9)),
    ("µ", Scale::Power(-6)),
    ("μ", Scale::Power(-6)),
    ("u", Scale::Power(-6)),
    ("m", Scale::Power(-3)),
    ("c", Scale::Power(-2)),
    ("h", Scale::Power(2)),
    ("k", Scale::Power(3)),
    ("K", Scale::Power(3)),
    ("M", Scale::Power(6)),
    ("G", Scale::Power(9)),
    ("T", Scale::Power(12)),
];

/// Units that take a prefix. Each entry is the spellings of one.
const PREFIXED: &str = "W Wh Wp VA VAh var|VAr|VAR varh V|v Vpp Vrms A Ah Hz Ω|Ω|ohm|Ohm F H J eV Pa bar B b|bit|bits \
    b/s|bps B/s|Bps s m g L|l N Nm S T Sv Gy Bq mol cal lm lx|lux m³|m3 m²|m2";

/// Units that take none.
const PLAIN: &str = "% %RH|%rh|RH ‰ °C|ºC|℃|C|degC|*C °F|ºF|℉|degF °|deg K rad rpm|RPM ppm ppb dB dBm dBA dBi dBFS psi \
    atm mmHg inHg Torr mph kph|km/h kn|kt|kts ft in mi lb|lbs oz gal bpm fps pH NTU IOPS|iops ops req rps qps px pcs";

/// Other names of a number of seconds or bytes, and words for units.
const WORDS: [(&str, &str, Scale); 10] = [
    ("sec secs second seconds", "s", Scale::Power(0)),
    ("msec millis milliseconds", "s", Scale::Power(-3)),
    ("min mins minute minutes", "s", Scale::Times(60)),
    ("h hr hrs hour hours", "s", Scale::Times(3600)),
    ("d day days", "s", Scale::Times(86_400)),
    ("week weeks", "s", Scale::Times(604_800)),
    ("byte bytes Bytes", "B", Scale::Power(0)),
    ("volt volts Volt Volts", "V", Scale::Power(0)),
    ("amp amps Amp Amps Ampere", "A", Scale::Power(0)),
    ("watt watts Watt Watts", "W", Scale::Power(0)),
];

/// What a number is multiplied by.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Scale {
    /// Of ten, which keeps decimals exact.
    Power(i32),
    Times(i64),
    Ratio(f64, f64),
}

impl Scale {
    /// A numerator and a denominator, which are exact where a negative power of ten is not.
    fn fraction(self) -> (f64, f64) {
        match self {
            Self::Power(power) => (10_f64.powi(power.max(0)), 10_f64.powi((-power).max(0))),
            Self::Times(factor) => (factor as f64, 1.0),
            Self::Ratio(over, under) => (over, under),
        }
    }
}

/// Values can be compared if their units have the same `base` and `per`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Unit<'a> {
    pub(super) base: &'static str,
    /// What follows a slash.
    pub(super) per: &'a str,
    pub(super) scale: Scale,
}

impl<'a> Unit<'a> {
    pub(super) fn plain(base: &'static str) -> Self {
        Self { base, per: "", scale: Scale::Power(0) }
    }

    pub(super) fn parse(text: &'a str) -> Option<Self> {
        const LONGEST: usize = 16;
        if text.is_empty() || text.len() > LONGEST {
            return None;
        }
        Self::simple(text).or_else(|| {
            let (unit, per) = text.split_once('/').filter(|(_, per)| per.starts_with(char::is_alphabetic))?;
            Some(Self { per, ..Self::simple(unit)? })
        })
    }

    fn simple(text: &str) -> Option<Self> {
        let prefixed = |&(prefix, scale): &(&str, Scale)| {
            Some(Self { scale, ..Self::plain(first_spelling(PREFIXED, text.strip_prefix(prefix)?)?) })
        };
        let word = |&(words, base, scale): &(&str, &'static str, Scale)| {
            words.split(' ').any(|word| word == text).then_some(Self { scale, ..Self::plain(base) })
        };
        (first_spelling(PREFIXED, text).or_else(|| first_spelling(PLAIN, text)).map(Self::plain))
            .or_else(|| WORDS.iter().find_map(word))
            .or_else(|| PREFIXES.iter().find_map(prefixed))
    }

    /// What turns a number in this unit into one in the other, if they measure the same.
    pub(super) fn in_terms_of(self, other: Unit<'_>) -> Option<Scale> {
        let (own, theirs) = (self.scale.fraction(), other.scale.fraction());
        (self.base == other.base && self.per == other.per).then_some(match (self.scale, other.scale) {
            _ if own == theirs => Scale::Power(0),
            (Scale::Power(own), Scale::Power(theirs)) => Scale::Power(own - theirs),
            _ => Scale::Ratio(own.0 * theirs.1, own.1 * theirs.0),
        })
    }

    /// Whether a number that leaves the unit out could have any prefix. Sizes leave it out for bytes.
    pub(super) fn needs_saying(&self) -> bool {
        self.base != "B" && first_spelling(PREFIXED, self.base).is_some()
    }

    /// The unit without its prefix.
    pub(super) fn name(&self) -> String {
        if self.per.is_empty() { self.base.to_owned() } else { format!("{}/{}", self.base, self.per) }
    }
}

fn first_spelling(units: &'static str, text: &str) -> Option<&'static str> {
    units.split(' ').find(|unit| unit.split('|').any(|spelling| spelling == text))?.split('|').next()
}

/// The text without the brackets that a unit may stand in.
pub(super) fn unbracketed(text: &str) -> &str {
    text.trim_matches(['(', ')', '[', ']', ' '])
}
