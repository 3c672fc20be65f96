//! Keeps the paths and methods of earlier releases compiling. The project's own code uses none of
//! them.

use secss_shared::Refusal;

pub use secss_shared::pki::Vouched;

use crate::act::Act;
use crate::guards::{Check, Footprint, GuardPlan};
use crate::operation::Moment;
use crate::variables::{Measures, Variables};
use crate::write::{Effect, Recheck, RegionLimit, Write};

/// This is now [`crate::guards`].
pub mod watch {
    pub use crate::guards::{Check, Claim, Duty, Extent, GuardPlan as Watch, Separations, Task};
    pub use crate::plan::claims;
    pub use crate::write::Effect;
}

/// The earlier names in [`crate::write`].
pub mod write {
    pub use crate::write::{CheckedBatch as Lawful, Recheck as Hindsight, RegionLimit as Border};
}

/// The earlier names in [`crate::review`].
pub mod review {
    pub use crate::review::SideEffect as Ripple;
}

impl Act {
    #[doc(hidden)]
    #[deprecated(note = "use `keeps_guard_state`")]
    pub fn keeps_ledger(&self) -> bool {
        self.keeps_guard_state()
    }
}

impl Write<'_> {
    #[doc(hidden)]
    #[deprecated(note = "use `recheck`")]
    pub fn hindsight(&self) -> Recheck<'_> {
        self.recheck()
    }

    #[doc(hidden)]
    #[deprecated(note = "use `region_limits`")]
    pub fn borders(&self) -> Vec<RegionLimit> {
        self.region_limits()
    }
}

impl<'a> GuardPlan<'a> {
    #[doc(hidden)]
    #[deprecated(note = "use `footprint`")]
    pub fn estimate(&self, counts: &[u64]) -> Option<Measures> {
        self.footprint(counts).map(|footprint| footprint.statement())
    }

    #[doc(hidden)]
    #[deprecated(note = "use `checks_at`")]
    pub fn checks(&self, moment: Moment, variables: &Variables) -> Result<Vec<Check>, Refusal> {
        self.checks_at(moment, &Footprint::uniform(variables.measures))
    }

    #[doc(hidden)]
    #[deprecated(note = "use `effects_at`")]
    pub fn effects(&self, moment: Moment) -> Vec<Effect<'a>> {
        let effects = self.effects_at(moment, &Footprint::default());
        effects.into_iter().map(|(effect, _)| effect).collect()
    }
}
