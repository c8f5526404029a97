//! Finds the windows of a feed that have the shape of a pattern, allowing `k` outliers.
//!
//! The *shape* of some samples is their Cartesian tree: the lowest is the root, and those on
//! either side of it form the subtrees. Of equal samples the leftmost counts as the lowest, so
//! `5, 5, 5` has the shape of `1, 2, 3` and not that of `2, 1, 3`. A window's *distance* is the
//! fewest of its samples that must be replaced to give it the pattern's shape. A *match* is a
//! window at distance `k` or less.
//!
//! ```
//! use shapestream::{Matcher, Pattern};
//!
//! let dip = Pattern::new(&[5, 3, 1, 2, 4])?;
//! let mut matcher = Matcher::new(&dip, 1);
//! // The 999.0 is a glitch, and the one outlier allowed.
//! let found = matcher.extend(&[101.0, 100.2, 99.1, 999.0, 100.9]);
//! assert_eq!((found[0].start(), found[0].end(), found[0].distance()), (0, 5, 1));
//! # Ok::<(), shapestream::Error>(())
//! ```
//!
//! # One pattern
//!
//! A [`Pattern`] gives the [distance](Pattern::distance) of one window. A [`Searcher`] plans the
//! search once, [finds](Searcher::find) the matches in a slice, and makes a [`Matcher`] for each
//! live feed. Samples are of any [`Sample`] type, and NaN is a missing one.
//!
//! # Keys and rules
//!
//! A [`KeyedMatcher`] watches many series for many [`Rule`]s, and takes [`Record`]s singly or in
//! a [`Batch`]. A rule has a name and looks for one of three things:
//!
//! | Builder | Finds |
//! |---|---|
//! | [`Rule::builder`] | a pattern, sample for sample |
//! | [`Rule::builder_of_swings`] | a chart [`Shape`] of any duration, by its turning points |
//! | [`Rule::builder_of_examples`] | events like some examples, through noise and changes of speed |
//!
//! ```
//! use shapestream::{Batch, KeyedMatcher, Record, Rule, Shape, SwingSize};
//!
//! let rule = Rule::builder_of_swings("w", Shape::DoubleBottom, SwingSize::percent(2.0))?.build()?;
//! let mut matcher = KeyedMatcher::builder().rule(rule).build()?;
//! let mut batch = Batch::default();
//! for price in [100.0, 110.0, 104.0, 100.0, 105.0, 103.0, 100.1, 104.0, 111.0, 106.0] {
//!     batch.push(Record::new(price).with_key("SIM1"))?;
//! }
//! assert_eq!(matcher.push_batch(&batch)?[0].key(), Some("SIM1"));
//!
//! // A snapshot goes on from where the matcher stood, in this release or any later one.
//! let restored = KeyedMatcher::restore(&matcher.snapshot())?;
//! assert_eq!(restored.counts().records(), 10);
//! # Ok::<(), shapestream::Error>(())
//! ```
//!
//! [`RuleBuilder`] sets k, [`Bars`] and what becomes of matches that [`Overlap`].
//! [`KeyedMatcherBuilder`] sets the limits on keys, and what [`Missing`] and [`Late`] samples do.
//! Matchers do no I/O and read no clock.
//!
//! # The rest
//!
//! | Module | Feature | For |
//! |---|---|---|
//! | [`analysis`] | | a finished history: the nearest windows, tuning, cutting examples, simulation |
//! | [`runtime`] | | an async stream of matches, a worker thread, and a hub for subscribers |
//! | [`toolbox`] | | Cartesian trees and their periods |
//! | `feed` | `feed`, `containers` | CSV, JSON, Parquet and the other formats, as batches |
//! | `report` | `report` | matches drawn on one HTML page |
//! | `serve` | `serve` | the daemon as a function |

pub mod analysis;
#[cfg(feature = "cli")]
mod cli;
#[cfg(feature = "cluster")]
mod cluster;
mod distance;
mod error;
#[cfg(feature = "feed")]
pub mod feed;
#[cfg(feature = "_http")]
mod http;
#[cfg(feature = "report")]
pub mod report;
pub mod runtime;
mod search;
#[cfg(feature = "serve")]
pub mod serve;
mod shape;
mod stream;

/// The binary's entry point, which is no part of the library's API.
#[cfg(feature = "cli")]
#[doc(hidden)]
pub use cli::main as __main;
pub use distance::simd::InstructionSet;
pub use error::Error;
pub use search::paper::PaperCase;
pub use search::plan::Engine;
pub use search::stats::Stats;
pub use shape::builtin::Shape;
pub use shape::pattern::{MAX_PATTERN_LENGTH, Pattern};
pub use shape::sample::Sample;
pub use shape::tree::Tree;
pub use stream::batch::{Batch, MAX_KEY_BYTES, MAX_TIME_BYTES, Record};
pub use stream::buffer::Emit;
pub use stream::counts::KeyedCounts;
pub use stream::duration::duration_from_str;
pub use stream::keyed::builder::KeyedMatcherBuilder;
pub use stream::keyed::event::{KeyedMatch, Spike};
pub use stream::keyed::matcher::KeyedMatcher;
pub use stream::matcher::{Match, Matcher};
pub use stream::rule::definition::{Overlap, Rule, RuleBuilder};
pub use stream::searcher::{Searcher, SearcherBuilder};
pub use stream::settings::{Late, Missing};
pub use stream::value::{Value, ValueType};
pub use stream::view::bars::{Bar, Bars};
pub use stream::view::size::SwingSize;

pub mod toolbox {
    //! Cartesian trees, their periods, and exact matching.
    //!
    //! p is a *border period* of a sequence if dropping its first p samples and dropping its last
    //! p leave the same tree. It is a *block period* if it also divides the length and the root is
    //! at an end. The occurrences of a tree with a block period come in *runs*, one period apart.
    //!
    //! ```
    //! use shapestream::{Tree, toolbox::{CartesianTree, RootEnd}};
    //!
    //! let teeth = CartesianTree::new(&[0, 9, 1, 9], Tree::Troughs)?;
    //! assert_eq!(teeth.block_periods(), [2, 4]);
    //!
    //! let feed = CartesianTree::new(&[8, 1, 7, 2, 5, 3, 6, 0], Tree::Troughs)?;
    //! let runs = feed.runs(&teeth).expect("the pattern is periodic");
    //! assert_eq!(runs[0].stretch().range(), 1..7);
    //! assert_eq!(runs[0].stretch().root_end(), RootEnd::First);
    //! assert!(runs[0].occurrences().eq([1, 3]));
    //! # Ok::<(), shapestream::Error>(())
    //! ```

    pub use crate::search::runs::Run;
    pub use crate::shape::periodicity::{PeriodicStretch, RootEnd};
    pub use crate::shape::tree::CartesianTree;
}

/// Runs the Rust in the manual as tests.
#[cfg(doctest)]
#[doc = include_str!("../README.md")]
#[doc = include_str!("../docs/library.md")]
struct Manual;
