//! Names every public item and method of the released crate, so that none can be lost unnoticed.
//!
//! The compiler is the test here. A line may be added when a release adds a name, and never removed.
#![allow(dead_code, deprecated, unused_imports)]

mod root {
    use secss_engine::{
        Act, Answer, Deed, Faults, Heading, History, Measures, Moment, Operation, Parsed, Probe,
        Quota, Quotas, Rows, Settings, Sql, Standing, Step, Trust, Value, Variables, Vouched, Work,
        check_text, parse, plan,
    };

    fn methods() {
        let _ = (Act::outline, Act::spelled_table, Act::spelled, Act::probes);
        let _ = (Act::load, Act::settings_in, Act::checked_settings_in, Act::tables);
        let _ = (Act::default_schema, Act::dialect, Act::has_tokens, Act::keeps_ledger);
        let _ = (Act::faults, Act::clauses, Act::role_limits, Act::max_roles);
        let _ = (Act::role_called, Act::live_roles, Act::exclusions, Act::separations);
        let _ = (Act::member_queries, Act::people, Act::deed, Act::label);
        let _ = (Act::grants, Act::ability, Act::personas, Act::warnings);
        let _ = (Deed::wording, Deed::is_done_by);
        let _ = (Faults::list, Faults::report);
        let _ = (Operation::ALL, Operation::called, Operation::keyword);
        let _ = Quota::MEASURES;
        let _ = Settings::lapse_at;
        let _ = (Parsed::texts, Parsed::writes);
        let _ = (Sql::fixed, Sql::own, Sql::text, Sql::shown);
        let _ = (Sql::is_light, Sql::may_warn, Sql::returns_key, Sql::width);
        let _ = (Sql::has_limit, Sql::parameters);
        let _ = History::COLUMNS;
        let _ = Quotas::COLUMNS;
        let _ = (Standing::inquiry, Standing::of, Standing::supposing, Standing::of_the_act);
        let _ = (Value::type_name, Value::postgres_text);
    }
}

mod catalog {
    use secss_engine::catalog::{Catalog, Column, Fill, Index, Kind, Nature, Table};

    fn methods() {
        let _ = (Table::column, Table::naming_key, Table::declared_key);
        let _ = Kind::name;
    }
}

mod dialect {
    use secss_engine::dialect::{Dialect, MariaDb, Postgres, Purpose, Spelling, Sqlite, Traits};
}

mod review {
    use secss_engine::review::{
        Ability, Change, Clause, Concern, Direction, DraftRole, Exclusion, FieldUse, Grant,
        Grounds, Members, Persona, Plan, Ripple, Separation, Shift, Warning, changes, draft,
        explain, shifts,
    };

    fn methods() {
        let _ = (Persona::stranger, Persona::known);
        let _ = Concern::code;
    }
}

mod watch {
    use secss_engine::watch::{
        Check, Claim, Duty, Effect, Extent, Separations, Task, Watch, claims,
    };

    fn methods() {
        let _ = (Claim::id, Claim::refusal);
        let _ = (Duty::key_of, Duty::refers, Duty::parents);
        let _ = (Effect::condition, Effect::writes, Effect::blame);
        let _ = (Check::rule, Check::judge);
        let _ = (Watch::changes_data, Watch::is_idle, Watch::counts, Watch::estimate);
        let _ = (Watch::quotas, Watch::variables, Watch::checks, Watch::effects);
    }
}

mod write {
    use secss_engine::write::{
        Batch, Border, Hindsight, Image, Lawful, Returning, Trial, Verdict, Write, Written,
        image_of,
    };

    fn methods() {
        let _ = (Batch::check, Batch::judge);
        let _ = (Trial::change, Trial::read_back, Trial::learn);
        let _ = Border::admit;
        let _ = (Hindsight::check, Hindsight::judge);
        let _ = (Lawful::written, Lawful::traced, Lawful::len, Lawful::before);
        let _ = (Lawful::is_empty, Lawful::returning, Lawful::change);
        let _ = Returning::accept;
        let _ = (Written::traced, Written::inside, Written::after, Written::confirmation);
        let _ = (Written::confirm, Written::returning);
        let _ = (Write::separations, Write::borders, Write::hindsight, Write::table);
        let _ = (Write::default_schema, Write::label, Write::reads, Write::collected_width);
        let _ = (Write::headings, Write::batches);
    }
}
