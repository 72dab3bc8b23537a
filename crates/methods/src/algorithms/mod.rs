//! The built-in algorithms. To add one, write its file here and list it in [`built_in`].

mod admm;
mod anchored;
mod dual_decomposition;
mod paper;
mod peer_admm;

use std::sync::Arc;

pub use self::admm::Admm;
pub use self::anchored::Anchored;
pub use self::dual_decomposition::DualDecomposition;
pub use self::paper::Paper;
pub use self::peer_admm::PeerAdmm;
use crate::Method;

/// The algorithms that a scenario can name. The first is the default.
pub fn built_in() -> Vec<Arc<dyn Method>> {
    vec![
        Arc::new(Paper),
        Arc::new(Anchored),
        Arc::new(DualDecomposition),
        Arc::new(Admm),
        Arc::new(PeerAdmm),
    ]
}
