//! The options that take one of a few words.

use serde::{Deserialize, Serialize};

macro_rules! choice {
    ($(#[$meta:meta])* $name:ident { $($variants:tt)* }) => {
        $(#[$meta])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
        #[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
        #[serde(rename_all = "lowercase")]
        #[non_exhaustive]
        pub enum $name { $($variants)* }
    };
}

choice! {
    /// How records are written. Any of them may be compressed.
    #[derive(Default)]
    Format {
        /// Tell from the first record; never f64le.
        #[default]
        Auto,
        /// Delimited or aligned text, one number a line included.
        Csv,
        /// One JSON value a line, perhaps after a log prefix.
        Jsonl,
        /// MessagePack values, end to end.
        Msgpack,
        /// InfluxDB line protocol.
        Influx,
        /// Little-endian 64-bit floats, end to end.
        F64le,
        /// Labelled values, as in level=info lag=4.5 or Oven:180,Fan:40
        Logfmt,
    }
}

choice! {
    /// What parts the cells of a row.
    Delimiter {
        /// A comma.
        Comma,
        /// A semicolon.
        Semicolon,
        /// A tab.
        Tab,
        /// A vertical bar.
        Pipe,
        /// Any run of spaces and tabs.
        Space,
        /// Nothing: each line is one cell.
        None,
    }
}

choice! {
    /// The decimal mark. The other of the two separates thousands.
    Decimal {
        /// As in 1,234.5
        Point,
        /// As in 1.234,5
        Comma,
    }
}

choice! {
    /// How to read a date such as 03/04/2024.
    DateOrder {
        /// The day comes first.
        Dmy,
        /// The month comes first.
        Mdy,
        /// A year of two digits comes first.
        Ymd,
    }
}

choice! {
    /// The unit of a time that is written as a number.
    TimeUnit {
        /// Seconds.
        S,
        /// Milliseconds.
        Ms,
        /// Microseconds.
        Us,
        /// Nanoseconds.
        Ns,
        /// Minutes.
        Min,
        /// Hours.
        H,
        /// Days.
        D,
        /// A spreadsheet's count of days, in which 1970-01-01 is 25569.
        Excel,
        /// A clock without colons, as in 095958.
        Hhmmss,
    }
}
