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
