//! Finds the schema that holds a registry's `secss_` tables, whatever the account's `search_path`.
//!
//! If two accounts each found tables of their own, a signed write could take effect once under
//! each. So the tables carry a label that names the schemas of their registry. It is a comment,
//! which even an account without any privilege on them can read. [`Home::find`] compares it with
//! the act.

use std::collections::BTreeSet;

use anyhow::Context;
use secss_engine::Act;
use serde::{Deserialize, Serialize};
use sqlx::postgres::PgConnection;
use sqlx::{AssertSqlSafe, Executor, FromRow, Row};

/// Where a registry's own tables are, or are to be created.
pub(super) struct Home {
    /// The name of their schema, quoted for SQL.
    pub quoted: String,
    /// Whether the account may use that schema.
    pub is_usable: bool,
    /// The registry's default schema, which is the same for every account.
    pub default_schema: String,
    /// The account's search path, extended so that it finds these tables before any others.
    pub search_path: String,
    /// The label that the tables should have, if they do not have it yet.
    pub new_label: Option<String>,
}

/// What the tables in one schema serve. An empty name stands for that schema, which may be renamed.
#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "PascalCase")]
struct Label {
    registry: Option<String>,
    default_schema: String,
    /// The schemas that the registry's acts have named.
    schemas: BTreeSet<String>,
}

/// One schema of the database.
struct Schema {
    name: String,
    quoted: String,
    is_on_path: bool,
    is_usable: bool,
    may_create: bool,
    /// Whether it has tables or views other than the gateway's.
    has_data: bool,
    has_journal: bool,
    /// The label of its `secss_` tables, as it is stored.
    stored_label: Option<Label>,
    /// What those tables serve, with every name spelled out, if that can be told.
    label: Option<Label>,
    may_read_acts: bool,
}

/// The database's schemas, starting with those on the account's search path, in its order.
struct Schemas(Vec<Schema>);

impl Home {
    /// Finds the tables of the registry that has this `act`, or without one, of the registry that
    /// the account's search path leads to.
    pub async fn find(connection: &mut PgConnection, act: Option<&[u8]>) -> anyhow::Result<Self> {
        let schemas = Schemas::read(connection).await?;
        let first = schemas.on_path().next().context("no schema in its search_path exists")?;
        // An act's own name for a schema stands for the first on the path that has any tables.
        let aliased = schemas.on_path().find(|schema| schema.has_data).unwrap_or(first);
        let wanted = act.map(|act| schemas.label_of(act, &aliased.name));
        let uses_alias = act.is_some_and(|act| {
            Act::schemas_in(act).iter().any(|name| schemas.called(name).is_none())
        });

        let existing = match &wanted {
            Some(wanted) => schemas.journal_for(wanted),
            None => schemas.journal_on_path(),
        };
        let home = match existing {
            Some(home) => home,
            None => schemas.place_for(wanted.as_ref()).context(
                "each schema that this account may use holds another registry's tables secss_*",
            )?,
        };
        let mut label = home.label.clone().unwrap_or_else(|| {
            let default_schema =
                if home.has_journal { schemas.first_default(home) } else { &first.name }.clone();
            Label { default_schema, ..Label::default() }
        });
        if uses_alias {
            label.default_schema.clone_from(&aliased.name);
        }
        if let Some(wanted) = wanted {
            label.registry = wanted.registry;
            label.schemas.extend(wanted.schemas);
        }
        if label.schemas.is_empty() {
            label.schemas.insert(label.default_schema.clone());
        }
        let stored = label.renamed(&home.name, "");
        Ok(Self {
            quoted: home.quoted.clone(),
            is_usable: home.is_usable,
            default_schema: label.default_schema,
            search_path: schemas.path_through(home),
            new_label: (home.stored_label.as_ref() != Some(&stored))
                .then(|| serde_json::to_string(&stored))
                .transpose()?,
        })
    }
}

impl Label {
    /// Returns the label with one schema's name replaced.
    fn renamed(&self, old: &str, new: &str) -> Self {
        let rename = |name: &String| if name == old { new } else { name }.to_owned();
        Self {
            registry: self.registry.clone(),
            default_schema: rename(&self.default_schema),
            schemas: self.schemas.iter().map(rename).collect(),
        }
    }
}

impl Schemas {
    /// Lists the schemas. Tables that have no label yet are known by their latest act.
    async fn read(connection: &mut PgConnection) -> anyhow::Result<Self> {
        let mut schemas = Self(Vec::new());
        for row in connection.fetch_all(sqlx::raw_sql(include_str!("schemas.sql"))).await? {
            let (
                name,
                quoted,
                position,
                is_usable,
                may_create,
                has_data,
                has_journal,
                comment,
                may_read_acts,
            ): (String, _, Option<i32>, _, _, _, _, Option<String>, _) = FromRow::from_row(&row)?;
            let stored_label: Option<Label> =
                comment.and_then(|text| serde_json::from_str(&text).ok());
            let label = stored_label.as_ref().map(|label| label.renamed("", &name));
            let is_on_path = position.is_some();
            schemas.0.push(Schema {
                name,
                quoted,
                is_on_path,
                is_usable,
                may_create,
                has_data,
                has_journal,
                stored_label,
                label,
                may_read_acts,
            });
        }
        let mut labels = Vec::new();
        for schema in &schemas.0 {
            let mut label = schema.label.clone();
            if label.is_none() && schema.is_usable && schema.may_read_acts {
                let query = format!(
                    "SELECT content FROM {}.secss_acts ORDER BY number DESC LIMIT 1",
                    schema.quoted
                );
                let latest = connection.fetch_all(sqlx::raw_sql(AssertSqlSafe(query))).await?.pop();
                let act: Option<Vec<u8>> = latest.and_then(|row| row.try_get(0).ok());
                label = act.map(|act| schemas.label_of(&act, schemas.first_default(schema)));
            }
            labels.push(label);
        }
        schemas.0.iter_mut().zip(labels).for_each(|(schema, label)| schema.label = label);
        Ok(schemas)
    }

    fn on_path(&self) -> impl Iterator<Item = &Schema> {
        self.0.iter().filter(|schema| schema.is_on_path)
    }

    fn journals(&self) -> impl Iterator<Item = &Schema> {
        self.0.iter().filter(|schema| schema.has_journal)
    }

    /// Returns the schema that an act means by this name, unless the name is the act's own.
    fn called(&self, name: &str) -> Option<&Schema> {
        let alike =
            || self.0.iter().filter(|schema| schema.name.to_lowercase() == name.to_lowercase());
        alike().find(|schema| schema.name == name).or_else(|| alike().next())
    }

    /// Returns the default schema under which tables without a label have served.
    fn first_default<'s>(&'s self, journal: &'s Schema) -> &'s String {
        let earlier =
            self.on_path().take_while(|schema| journal.is_on_path && schema.name != journal.name);
        &earlier.into_iter().find(|schema| schema.has_data).unwrap_or(journal).name
    }

    /// Returns what an act says of its registry.
    fn label_of(&self, act: &[u8], default_schema: &str) -> Label {
        let resolved = |name: &String| {
            self.called(name).map_or(default_schema, |schema| &schema.name).to_owned()
        };
        let mut schemas: BTreeSet<String> = Act::schemas_in(act).iter().map(resolved).collect();
        if schemas.is_empty() {
            schemas.insert(default_schema.to_owned());
        }
        let registry = Act::settings_in(act).and_then(|settings| settings.registry);
        Label { registry, default_schema: default_schema.to_owned(), schemas }
    }

    /// Returns the schema whose `secss_` tables serve the registry that `wanted` describes.
    fn journal_for(&self, wanted: &Label) -> Option<&Schema> {
        self.journals().find(|schema| {
            let is_near = schema.is_on_path || wanted.schemas.contains(&schema.name);
            let Some(label) = &schema.label else { return is_near };
            let shares_a_schema = !label.schemas.is_disjoint(&wanted.schemas);
            match label.registry.as_ref().zip(wanted.registry.as_ref()) {
                // An amendment may move a registry to another schema, or rename it.
                Some((own, other)) if own == other => shares_a_schema || schema.is_on_path,
                Some(_) => shares_a_schema && is_near,
                None => shares_a_schema,
            }
        })
    }

    /// Returns the `secss_` tables that are in, or else serve, the earliest schema on the path. If
    /// the path leads to no tables at all, the database's only such tables will do.
    fn journal_on_path(&self) -> Option<&Schema> {
        let serving = |schema: &Schema| {
            self.journals().find(|journal| {
                journal.label.iter().any(|label| label.schemas.contains(&schema.name))
            })
        };
        let found = self
            .on_path()
            .find_map(|schema| if schema.has_journal { Some(schema) } else { serving(schema) });
        let is_unambiguous =
            self.journals().count() == 1 && !self.on_path().any(|schema| schema.has_data);
        found.or_else(|| self.journals().next().filter(|_| is_unambiguous))
    }

    /// Returns the schema for new `secss_` tables: one that the act names if the account may create
    /// them there, and otherwise the first on the path.
    fn place_for(&self, wanted: Option<&Label>) -> Option<&Schema> {
        let free = || self.0.iter().filter(|schema| !schema.has_journal);
        let is_named =
            |schema: &&Schema| wanted.is_some_and(|wanted| wanted.schemas.contains(&schema.name));
        (free().filter(is_named).find(|schema| schema.may_create))
            .or_else(|| free().find(|schema| schema.is_on_path))
            .or_else(|| free().find(is_named))
    }

    /// Returns the search path, with `home` before every other schema that has `secss_` tables.
    /// Nothing else moves, since the database's own functions find their tables by this path.
    fn path_through(&self, home: &Schema) -> String {
        let mut path: Vec<&Schema> = self.on_path().collect();
        let position = path
            .iter()
            .position(|schema| schema.has_journal || schema.name == home.name)
            .unwrap_or(path.len());
        path.retain(|schema| schema.name != home.name);
        path.insert(position.min(path.len()), home);
        path.iter().map(|schema| &*schema.quoted).collect::<Vec<_>>().join(", ")
    }
}
