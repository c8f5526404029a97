//! Questions about a finished history: which windows are nearest, what would each setting have
//! found, what does a stretch look like as a pattern. And synthetic feeds to try things on.
//!
//! Each type takes the [`KeyedMatcherBuilder`](crate::KeyedMatcherBuilder) that a search would, and
//! then the history in batches. None does I/O.
//!
//! ```
//! use shapestream::{Batch, KeyedMatcher, Pattern, Rule, analysis::Nearest};
//!
//! let dip = Rule::builder("dip", &Pattern::new(&[5, 3, 1, 2, 4])?).build()?;
//! let mut nearest = Nearest::new(&KeyedMatcher::builder().rule(dip), 1)?;
//! let mut batch = Batch::default();
//! batch.extend_from_slice(&[1, 2, 9, 7, 5, 8, 6, 7])?;
//! nearest.push_batch(&batch)?;
//! assert_eq!(nearest.finish()[0].distance(), 1);
//! # Ok::<(), shapestream::Error>(())
//! ```

mod cut;
mod nearest;
pub(crate) mod shortlist;
mod simulate;
#[cfg(any(feature = "cli", feature = "serve"))]
pub(crate) mod sparkline;
mod tune;

pub use cut::{CutError, Cutter, CutterBuilder, Example};
pub use nearest::Nearest;
pub use simulate::recipe::Background;
pub use simulate::series::Planted;
pub use simulate::simulation::{SimulatedRow, Simulation, SimulationBuilder};
pub use tune::advice::{Advice, Budget};
pub use tune::findings::{Findings, Trial};
pub use tune::sizes::{SizeTrial, SizeTuner};
pub use tune::tuner::{Tuner, TunerBuilder};
