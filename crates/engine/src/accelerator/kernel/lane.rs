//! Short vectors of numbers that hold one value for each run of a batch. Each position is a lane.

/// `WIDTH` numbers on which all operations act elementwise, so each lane gets the same bits as a
/// run alone. Every method must be inlined, so that it is compiled with the vector instructions
/// that its caller enables.
pub(crate) trait Lanes: Copy + Send + Sync {
    const WIDTH: usize;
    /// The number of lanes to process at a time with AVX2, so that a row's sums fit in its
    /// registers.
    type Narrow: Lanes;
    fn splat(value: f64) -> Self;
    fn lanes(&self) -> &[f64];
    fn lanes_mut(&mut self) -> &mut [f64];

    /// Returns both slices as plain numbers if there is only one lane.
    #[inline(always)]
    fn as_single<'a>(_: &'a [Self], _: &'a mut [Self]) -> Option<(&'a [f64], &'a mut [f64])> {
        None
    }

    /// The `P::WIDTH` lanes from lane `index · P::WIDTH` on.
    #[inline(always)]
    fn part<P: Lanes>(&self, index: usize) -> P {
        let mut part = P::splat(0.0);
        (part.lanes_mut()).copy_from_slice(&self.lanes()[index * P::WIDTH..][..P::WIDTH]);
        part
    }

    #[inline(always)]
    fn set_part<P: Lanes>(&mut self, index: usize, part: P) {
        self.lanes_mut()[index * P::WIDTH..][..P::WIDTH].copy_from_slice(part.lanes());
    }

    #[inline(always)]
    fn zip(mut self, other: Self, combine: impl Fn(f64, f64) -> f64) -> Self {
        for lane in 0..Self::WIDTH {
            self.lanes_mut()[lane] = combine(self.lanes()[lane], other.lanes()[lane]);
        }
        self
    }

    #[inline(always)]
    fn plus(self, other: Self) -> Self {
        self.zip(other, |a, b| a + b)
    }

    /// `self + a·b`, rounded twice. A fused multiply-add is not used, because not every processor
    /// has one.
    #[inline(always)]
    fn plus_product(self, a: Self, b: Self) -> Self {
        self.plus(a.zip(b, |a, b| a * b))
    }

    #[inline(always)]
    fn is_finite(self) -> bool {
        self.lanes()
            .iter()
            .fold(true, |all, value| all & value.is_finite())
    }
}

impl Lanes for f64 {
    const WIDTH: usize = 1;
    type Narrow = Self;

    #[inline(always)]
    fn splat(value: f64) -> Self {
        value
    }

    #[inline(always)]
    fn lanes(&self) -> &[f64] {
        std::slice::from_ref(self)
    }

    #[inline(always)]
    fn lanes_mut(&mut self) -> &mut [f64] {
        std::slice::from_mut(self)
    }

    #[inline(always)]
    fn as_single<'a>(a: &'a [f64], b: &'a mut [f64]) -> Option<(&'a [f64], &'a mut [f64])> {
        Some((a, b))
    }
}

// This is a macro because an alignment cannot depend on a const parameter.
macro_rules! pack {
    ($name:ident, $width:literal, $alignment:literal, $narrow:ty) => {
        #[derive(Clone, Copy, Debug, PartialEq)]
        #[repr(align($alignment))]
        pub(crate) struct $name([f64; $width]);

        impl Lanes for $name {
            const WIDTH: usize = $width;
            type Narrow = $narrow;

            #[inline(always)]
            fn splat(value: f64) -> Self {
                Self([value; $width])
            }

            #[inline(always)]
            fn lanes(&self) -> &[f64] {
                &self.0
            }

            #[inline(always)]
            fn lanes_mut(&mut self) -> &mut [f64] {
                &mut self.0
            }
        }
    };
}

pack!(Four, 4, 32, Four);
pack!(Eight, 8, 64, Eight);
pack!(Sixteen, 16, 64, Eight);
pack!(ThirtyTwo, 32, 64, Eight);
