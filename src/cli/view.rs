//! The flags that turn samples into the points that are searched.

use std::path::PathBuf;

use anyhow::bail;

use super::stream::StreamArgs;
use crate::SwingSize;
use crate::stream::rule::spec::RuleSpec;
use crate::stream::view::spec::{Preparation, Reduction, View};

/// What follows `--swings`.
#[derive(Clone, Debug)]
pub(crate) enum SizeArg {
    Size(SwingSize),
    /// No size, which only `tune` allows. The word after the flag may then be the first file.
    Open(Option<PathBuf>),
}

impl SizeArg {
    fn parse(text: &str) -> Result<Self, crate::Error> {
        text.parse().and_then(SwingSize::check_as_swing).map(Self::Size)
    }

    pub fn parse_or_open(text: &str) -> Result<Self, crate::Error> {
        match text {
            "auto" => Ok(Self::Open(None)),
            _ => Self::parse(text).or_else(|error| {
                let is_file = text == "-" || std::fs::exists(text).unwrap_or(false);
                if is_file { Ok(Self::Open(Some(text.into()))) } else { Err(error) }
            }),
        }
    }
}

#[derive(Clone, Debug, clap::Args)]
pub(crate) struct ViewArgs {
    /// Use the turning points that moves of this size confirm: 3%, or 0.25 in the feed's units; may be repeated
    #[arg(long, value_name = "SIZE", value_parser = SizeArg::parse, help_heading = "Samples")]
    #[arg(allow_negative_numbers = true)]
    pub swings: Vec<SizeArg>,

    /// First replace lone wild samples by the median of their neighbours
    #[arg(long, help_heading = "Samples")]
    despike: bool,

    /// Keep lone wild samples, which a search by example replaces unless told not to
    #[arg(long, help_heading = "Samples", conflicts_with = "despike")]
    no_despike: bool,
}

impl ViewArgs {
    fn sizes(&self) -> Vec<SwingSize> {
        // Any size makes a rule on swings, and `tune` then tries its own.
        let size =
            |given: &SizeArg| if let SizeArg::Size(size) = *given { size } else { SwingSize::absolute(1.0) };
        self.swings.iter().map(size).collect()
    }

    /// A rule with nothing but the view.
    pub fn spec(&self, stream: &StreamArgs) -> RuleSpec {
        let swings = Some(self.sizes()).filter(|sizes| !sizes.is_empty());
        RuleSpec {
            every: stream.bars(),
            swings,
            despike: (self.despike || self.no_despike).then_some(self.despike),
            ..RuleSpec::default()
        }
    }

    /// The view, for `purpose`, which can use only one.
    pub fn single(&self, stream: &StreamArgs, purpose: &str) -> anyhow::Result<View> {
        let reduction = match self.swings[..] {
            [] => None,
            [SizeArg::Size(size)] => Some(Reduction::Swings(size)),
            _ => bail!("{purpose} takes the swings of one size; give --swings one"),
        };
        Ok(View { preparation: Preparation { bars: stream.bars(), despike: self.despike }, reduction })
    }
}
