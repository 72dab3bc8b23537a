//! Numbers side by side, one for each run of a batch.

/// `WIDTH` numbers that are computed on together and never mix, so each has the bits it has alone.
/// Every method must inline, for the compiler to turn it into the caller's vector instructions.
pub(crate) trait Lanes: Copy + Send + Sync {
    const WIDTH: usize;
    fn splat(value: f64) -> Self;
    fn lanes(&self) -> &[f64];
    fn lanes_mut(&mut self) -> &mut [f64];

    #[inline(always)]
    fn zip(mut self, other: Self, combine: impl Fn(f64, f64) -> f64) -> Self {
        for lane in 0..Self::WIDTH {
            self.lanes_mut()[lane] = combine(self.lanes()[lane], other.lanes()[lane]);
        }
        self
    }

    #[inline(always)]
    fn map(self, apply: impl Fn(f64) -> f64) -> Self {
        self.zip(self, |a, _| apply(a))
    }

    /// `self + a·b`, rounded twice: a fused operation would differ between processors.
    #[inline(always)]
    fn plus_product(self, a: Self, b: Self) -> Self {
        self.zip(a.zip(b, |a, b| a * b), |sum, product| sum + product)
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
}

// A macro, because an alignment cannot depend on a const parameter.
macro_rules! pack {
    ($name:ident, $width:literal, $alignment:literal) => {
        #[derive(Clone, Copy, Debug)]
        #[repr(align($alignment))]
        pub(crate) struct $name([f64; $width]);

        impl Lanes for $name {
            const WIDTH: usize = $width;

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

pack!(Four, 4, 32);
pack!(Eight, 8, 64);
pack!(Sixteen, 16, 64);
pack!(ThirtyTwo, 32, 64);
