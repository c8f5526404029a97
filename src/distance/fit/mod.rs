//! How closely a window follows an example, whatever its level and size. This is not the paper's:
//! the tree says which windows are worth a look, and the misfit ranks them.
//!
//! ```text
//! heights = the points less their mean, scaled to a mean size of 1
//! slopes  = differences two apart of the smoothed heights, scaled to a mean size of 0.8
//! misfit  = the cheapest pairing of the two curves within a narrow band (dynamic time warping),
//!           a point: |height - height| + |slope - slope| for each pair, and 0.2 for each warp
//!           times the root of how much smoother the window is than the example, if it is
//! ```

mod curves;
mod floats;

pub(crate) use curves::MOST_POINTS;
use curves::{Curves, Smoothing, WIDEST_BAND};
use floats::{Floats, LANES};

use super::simd::{Cpu, InstructionSet, Kernel, Simd};
use crate::shape::sample::Level;

/// What it costs to pair a point a second time.
const WARP: Floats = Floats::splat(0.2);

/// An example's points, ready to be fitted.
#[derive(Clone, Debug)]
pub(crate) struct Template {
    /// Heights and slopes.
    points: Vec<(f32, f32)>,
    roughness: f32,
    smoothing: Smoothing,
    /// The mean distance of its points from their mean.
    pub size: f64,
}

/// What a window came to. Both are NaN if it is flat or not finite.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Measure {
    pub misfit: f32,
    pub size: f64,
}

impl Template {
    /// From the levels of 2 to [`MOST_POINTS`] floats, unless they are flat or not finite.
    pub fn new(levels: &[Level], smoothing: f32) -> Option<Self> {
        let (mut curves, smoothing) = (Curves::default(), Smoothing::new(smoothing));
        curves.load(0, levels);
        curves.normalise(levels.len(), smoothing);
        let point = |index: usize| (curves.heights[index].0[0], curves.slopes[index].0[0]);
        let points = (WIDEST_BAND..WIDEST_BAND + levels.len()).map(point).collect();
        let size = curves.size(0);
        (size > 0.0).then_some(Self { points, roughness: curves.roughness.0[0], smoothing, size })
    }
}

/// Memory that any number of templates share.
#[derive(Clone, Debug, Default)]
pub(crate) struct Fitter {
    curves: Option<Box<Curves>>,
    measures: Vec<Measure>,
}

impl Fitter {
    /// Measures the windows that start at these indexes of some floats' levels, and says what it ran on.
    pub fn measure(
        &mut self,
        cpu: Cpu,
        template: &Template,
        levels: &[Level],
        starts: impl Iterator<Item = usize>,
    ) -> (&[Measure], InstructionSet) {
        self.measures.clear();
        let (curves, measures) = (&mut **self.curves.get_or_insert_default(), &mut self.measures);
        let ran = cpu.run(Fit { template, levels, starts, curves, measures });
        (&self.measures, ran)
    }
}

struct Fit<'a, I> {
    template: &'a Template,
    levels: &'a [Level],
    starts: I,
    curves: &'a mut Curves,
    measures: &'a mut Vec<Measure>,
}

impl<I: Iterator<Item = usize>> Kernel for Fit<'_, I> {
    type Output = InstructionSet;

    #[inline(always)]
    fn run<S: Simd>(self, _: S) -> InstructionSet {
        let Self { template, levels, mut starts, curves, measures } = self;
        let points = template.points.len();
        loop {
            let mut loaded = 0;
            while loaded < LANES
                && let Some(start) = starts.next()
            {
                // A constant length lets the usual case unroll.
                match points {
                    MOST_POINTS => curves.load(loaded, &levels[start..][..MOST_POINTS]),
                    _ => curves.load(loaded, &levels[start..][..points]),
                }
                loaded += 1;
            }
            if loaded == 0 {
                return S::SET;
            }
            curves.normalise(points, template.smoothing);
            // The band is a sixteenth of the points.
            let total = match points {
                ..24 => warp::<3>(template, curves),
                24..40 => warp::<5>(template, curves),
                _ => warp::<7>(template, curves),
            };
            // A drift follows most things loosely, so it pays for lacking the example's detail.
            let smoother = (Floats::splat(template.roughness) / curves.roughness).max(Floats::splat(1.0));
            let misfits = total / Floats::splat(points as f32) * smoother.sqrt();
            for (lane, &misfit) in misfits.0[..loaded].iter().enumerate() {
                let size = curves.size(lane);
                measures.push(Measure { misfit: if size > 0.0 { misfit } else { f32::NAN }, size });
            }
        }
    }
}

/// The cheapest pairing in a band of `WIDTH` places, which is kept in registers.
#[inline(always)]
fn warp<const WIDTH: usize>(template: &Template, curves: &Curves) -> Floats {
    let mut row = [Floats::INFINITY; WIDTH];
    row[WIDTH / 2] = Floats::ZERO;
    for (&(height, slope), first) in template.points.iter().zip(WIDEST_BAND - WIDTH / 2..) {
        let (heights, slopes) = (&curves.heights[first..][..WIDTH], &curves.slopes[first..][..WIDTH]);
        let (height, slope, mut left) = (Floats::splat(height), Floats::splat(slope), Floats::INFINITY);
        for place in 0..WIDTH {
            let above = if place + 1 < WIDTH { row[place + 1] } else { Floats::INFINITY };
            let pair = (heights[place] - height).abs() + (slopes[place] - slope).abs();
            left = pair + row[place].min(above.min(left) + WARP);
            row[place] = left;
        }
    }
    row[WIDTH / 2]
}
