//! When a key was last heard from, by a clock that its owner winds. It is never stored.

/// With no fixed limit, a key is silent after this many seconds, or [`PATIENCE`] times its longest
/// recent pause if that is more.
#[cfg(feature = "serve")]
const LEAST_SILENCE: u32 = 60;
#[cfg(feature = "serve")]
const PATIENCE: u32 = 4;

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Pulse {
    heard: u32,
    /// The longest recent pause, which fades with each shorter one.
    pause: u16,
    #[cfg(feature = "serve")]
    pub is_reported: bool,
}

impl Pulse {
    pub fn starting_at(second: u32) -> Self {
        Self { heard: second, ..Self::default() }
    }

    #[inline]
    pub fn beat(&mut self, second: u32) {
        if second != self.heard {
            let pause = u16::try_from(second.saturating_sub(self.heard)).unwrap_or(u16::MAX);
            (self.heard, self.pause) = (second, pause.max(self.pause - self.pause / 16));
        }
    }

    /// The seconds that it has been quiet, if that is too long.
    #[cfg(feature = "serve")]
    pub fn silence(self, second: u32, limit: Option<u32>) -> Option<u32> {
        let limit = limit.unwrap_or(LEAST_SILENCE.max(PATIENCE * u32::from(self.pause)));
        Some(second.saturating_sub(self.heard)).filter(|&quiet| quiet > limit)
    }
}
