//! Proven bounds on the constants of a problem: the Lipschitz constants L_f and L_g of the
//! gradients, the norm M_g of the constraint Jacobian, and the strong convexity of the cost.

pub mod jacobian;
pub mod least_curvature;
pub mod lipschitz;
