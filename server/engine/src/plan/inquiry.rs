//! Prints the query that asks the database for a signer's live roles and mandate.

use secss_shared::Refusal;

use crate::act::Act;
use crate::authorise::Standing;
use crate::print::{self, Sql};
use crate::variables::Variables;

impl Standing {
    /// Returns the query whose one row [`Standing::of`] needs. The row has 1 or 0 for each live
    /// role, and then for the mandate if the signer acts for somebody else. The agent's own
    /// live roles follow where a profile could depend on them.
    ///
    /// Returns `None` if the request is unsigned or there is nothing to ask, as under most acts.
    pub fn inquiry(act: &Act, variables: &Variables) -> Result<Option<Sql>, Refusal> {
        let live = act.roles.live.iter().map(|(_, lookup)| lookup);
        let mandate = act.roles.delegation.iter().filter(|_| variables.agent.is_some());
        let mut rules: Vec<_> =
            live.clone().chain(mandate).map(|lookup| (&lookup.rule, variables)).collect();
        let agent = variables
            .of_the_agent()
            .filter(|_| act.profiles.all.iter().any(|profile| profile.role.is_some()));
        if let Some(agent) = &agent {
            rules.extend(live.map(|lookup| (&lookup.rule, agent)));
        }
        if rules.is_empty() || variables.identity.is_none() {
            return Ok(None);
        }
        print::conditions(&rules, act.dialect()).map(Some)
    }
}
