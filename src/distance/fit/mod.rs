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
mod windows;

use curves::{Curves, Smoothing, WIDEST_BAND};
pub(crate) use windows::MOST_POINTS;
use windows::{LANES, Windows};

use super::simd::{Cpu, Floats, InstructionSet, Kernel, Simd};
use crate::shape::sample::Level;

/// What it costs to pair a point a second time.
const WARP: f32 = 0.2;

/// The points between two looks at whether any window is still within the limit.
const POINTS_A_LOOK: usize = 8;

/// With this many wanted of 16 neighbours, fitting them all is cheaper than picking those out.
const FEWEST_NEIGHBOURS: usize = 11;

/// An example's points, ready to be fitted.
#[derive(Clone, Debug)]
pub(crate) struct Template {
    /// Heights and slopes, laid out as a window's are. The heights on either side pair with nothing.
    padded: Vec<(f32, f32)>,
    points: usize,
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
        let template = Cpu::fastest().run(Prepare { levels, smoothing: Smoothing::new(smoothing) });
        (template.size > 0.0).then_some(template)
    }
}

struct Prepare<'a> {
    levels: &'a [Level],
    smoothing: Smoothing,
}

impl Kernel for Prepare<'_> {
    type Output = Template;

    #[inline(always)]
    fn run<S: Simd>(self, _: S) -> Template {
        let (Self { levels, smoothing }, mut windows) = (self, Windows::default());
        let mut curves = Curves::<S::Floats>::new();
        let mut padded = vec![(f32::NEG_INFINITY, 0.0); levels.len() + 2 * WIDEST_BAND];
        windows.load_one(0, levels);
        curves.take(&windows.rows[..levels.len()], 0, smoothing);
        for (index, point) in padded.iter_mut().enumerate().skip(WIDEST_BAND).take(levels.len()) {
            *point = (lanes_of(curves.heights[index])[0], lanes_of(curves.slopes[index])[0]);
        }
        let size = f64::from(lanes_of(curves.spread)[0]) * windows.reaches[0];
        Template { padded, points: levels.len(), roughness: lanes_of(curves.roughness)[0], smoothing, size }
    }
}

#[inline(always)]
fn lanes_of<F: Floats>(floats: F) -> [f32; LANES] {
    let mut lanes = [0.0; LANES];
    floats.store(&mut lanes);
    lanes
}

/// Memory that any number of templates share.
#[derive(Clone, Debug, Default)]
pub(crate) struct Fitter {
    windows: Option<Box<Windows>>,
    starts: Vec<usize>,
    measures: Vec<Measure>,
}

impl Fitter {
    /// Measures the windows that start at these rising indexes of some floats' levels, and says what it ran on.
    /// A misfit above `limit` may be given as infinite.
    pub fn measure(
        &mut self,
        cpu: Cpu,
        (template, limit): (&Template, f32),
        levels: &[Level],
        starts: impl Iterator<Item = usize>,
    ) -> (&[Measure], InstructionSet) {
        self.starts.clear();
        self.starts.extend(starts);
        self.measures.clear();
        let (windows, measures) = (&mut **self.windows.get_or_insert_default(), &mut self.measures);
        let ran = cpu.run(Fit { template, limit, levels, starts: &self.starts, windows, measures });
        (&self.measures, ran)
    }
}

struct Fit<'a> {
    template: &'a Template,
    limit: f32,
    levels: &'a [Level],
    starts: &'a [usize],
    windows: &'a mut Windows,
    measures: &'a mut Vec<Measure>,
}

impl Kernel for Fit<'_> {
    type Output = InstructionSet;

    #[inline(always)]
    fn run<S: Simd>(self, _: S) -> InstructionSet {
        let Self { template, limit, levels, mut starts, windows, measures } = self;
        let (points, mut curves) = (template.points, Curves::<S::Floats>::new());
        while let Some(&first) = starts.first() {
            let mut group = &starts[..starts.len().min(LANES)];
            let are_neighbours = group.get(FEWEST_NEIGHBOURS - 1).is_some_and(|&start| start < first + LANES);
            if are_neighbours {
                group = &group[..group.iter().filter(|&&start| start < first + LANES).count()];
                windows.load_neighbours(&levels[first..], points);
            } else {
                for (lane, &start) in group.iter().enumerate() {
                    // A constant length lets the usual case unroll.
                    match points {
                        MOST_POINTS => windows.load_one(lane, &levels[start..][..MOST_POINTS]),
                        _ => windows.load_one(lane, &levels[start..][..points]),
                    }
                }
            }
            let (mut misfits, mut spreads) = ([0.0; LANES], [0.0; LANES]);
            for lane in (0..if are_neighbours { LANES } else { group.len() }).step_by(S::Floats::LANES) {
                curves.take(&windows.rows[..points], lane, template.smoothing);
                misfit(template, &curves, limit).store(&mut misfits[lane..]);
                curves.spread.store(&mut spreads[lane..]);
            }
            measures.extend(group.iter().enumerate().map(|(nth, &start)| {
                let lane = if are_neighbours { start - first } else { nth } % LANES;
                let size = f64::from(spreads[lane]) * windows.reaches[lane];
                Measure { misfit: if size > 0.0 { misfits[lane] } else { f32::NAN }, size }
            }));
            starts = &starts[group.len()..];
        }
        S::SET
    }
}

#[inline(always)]
fn misfit<F: Floats>(template: &Template, curves: &Curves<F>, limit: f32) -> F {
    // A drift follows most things loosely, so it pays for lacking the example's detail.
    let smoother = (F::splat(template.roughness) / curves.roughness).max(F::splat(1.0));
    let factor = smoother.sqrt() / F::splat(template.points as f32);
    let limit = F::splat(limit) / factor;
    // The band is a sixteenth of the points.
    factor
        * match template.points {
            ..24 => warp::<F, 3>(template, curves, limit),
            24..40 => warp::<F, 5>(template, curves, limit),
            _ => warp::<F, 7>(template, curves, limit),
        }
}

/// The cheapest pairing in a band of `WIDTH` diagonals, which is kept in registers. It goes by
/// antidiagonals, whose cells do not wait for each other.
#[inline(always)]
fn warp<F: Floats, const WIDTH: usize>(template: &Template, curves: &Curves<F>, limit: F) -> F {
    const REACH: usize = 2 * WIDEST_BAND;
    let (mut band, warp, middle) = ([F::splat(f32::INFINITY); WIDTH], F::splat(WARP), WIDTH / 2);
    band[middle] = F::splat(0.0);
    for point in 0..template.points {
        let example = &template.padded[point..][..REACH];
        let (heights, slopes) = (&curves.heights[point..][..REACH], &curves.slopes[point..][..REACH]);
        for half in 0..2 {
            for place in 0..WIDTH {
                if (place + middle) % 2 == half {
                    let own = (REACH + half + place - middle) / 2;
                    let (height, slope) = example[REACH + half - own];
                    let pair =
                        (heights[own] - F::splat(height)).abs() + (slopes[own] - F::splat(slope)).abs();
                    let warped = match place {
                        0 => band[1],
                        _ if place + 1 == WIDTH => band[place - 1],
                        _ => band[place + 1].min(band[place - 1]),
                    };
                    band[place] = pair + band[place].min(warped + warp);
                }
            }
        }
        if point % POINTS_A_LOOK == POINTS_A_LOOK - 1 {
            let mut least = band[0];
            for &cell in &band[1..] {
                least = least.min(cell);
            }
            if !least.any_at_most(limit) {
                return F::splat(f32::INFINITY);
            }
        }
    }
    band[middle]
}
