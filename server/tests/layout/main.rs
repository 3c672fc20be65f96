//! Keeps the source in the shape that `docs/architecture.md` describes.
#![cfg(test)]

mod source;

use std::collections::{BTreeMap, BTreeSet};

use secss_shared::sql::Backend;

use self::source::{Crate, Module, Segments, in_workspace};

/// For a crate and a folder in it, the layers from the lowest up, with ` < ` between them.
///
/// A module imports only from lower layers, and not from its own.
const LAYERS: [(&str, &str, &str); 8] = [
    ("shared/src", "", "encoding merkle < pki sql < protocol < exchange"),
    (
        "server/engine/src",
        "",
        "value catalog operation suggest < variables < dialect tree < parse definitions < names < bind < act \
         < load < authorise < print < guards < write show < plan < review",
    ),
    ("server/signing/src", "", "clock < key verify < chain revocation pinned"),
    ("server/client/src", "", "error < http < receipt"),
    (
        "server/src",
        "",
        "database metrics file < journal trust < guard_state < acts < execute < gateway verify \
         < registry toolkit < http < command",
    ),
    ("server/src", "toolkit", "draft < person < rehearsal < drafting < replay < audit"),
    (
        "app/src",
        "",
        "error route < browser < controls < registry identity < receipt_store outcome \
         < signing results < tabs < page",
    ),
    ("app/src", "tabs", "rules < playground < tables < receipts < console"),
];

/// For each folder, which of its files or sub-folders imports which other, and a file that does.
type Graphs = BTreeMap<Segments, BTreeMap<(String, String), String>>;

fn crates() -> impl Iterator<Item = (&'static str, Crate)> {
    let roots = LAYERS.into_iter().filter(|(_, folder, _)| folder.is_empty());
    roots.map(|(root, ..)| (root, Crate::read(root)))
}

fn modules() -> impl Iterator<Item = Module> {
    crates().flat_map(|(_, source)| source.modules.into_values())
}

/// A folder's `mod.rs` and its files may use each other, so only imports between siblings count.
fn sibling_imports(source: &Crate) -> Graphs {
    let mut graphs = Graphs::new();
    for (from, to) in source.imports() {
        let depth = from.iter().zip(&to).take_while(|(left, right)| left == right).count();
        if let (Some(user), Some(used)) = (from.get(depth), to.get(depth))
            && user != "compat"
            && used != "compat"
        {
            let example = format!("{} imports {}", from.join("::"), to.join("::"));
            let graph = graphs.entry(from[..depth].to_vec()).or_default();
            graph.insert((user.clone(), used.clone()), example);
        }
    }
    graphs
}

#[test]
fn a_module_imports_only_from_lower_layers() {
    let mut faults = Vec::new();
    for (root, folder, layers) in LAYERS {
        let source = Crate::read(root);
        let folder: Segments = folder.split_whitespace().map(str::to_owned).collect();
        let layer = |name: &str| {
            let found =
                layers.split('<').position(|row| row.split_whitespace().any(|own| own == name));
            found.unwrap_or_else(|| panic!("give {name} of {root} a place in LAYERS"))
        };
        for ((user, used), example) in &sibling_imports(&source)[&folder] {
            if layer(user) <= layer(used) {
                faults.push(format!("{root}: {example}"));
            }
        }
    }
    assert!(faults.is_empty(), "these imports do not point down: {faults:#?}");
}

#[test]
fn no_imports_run_in_a_circle() {
    let mut faults = Vec::new();
    for (root, source) in crates() {
        for mut graph in sibling_imports(&source).into_values() {
            // An import on a circle starts where another ends, and ends where another starts.
            loop {
                let (users, used): (BTreeSet<_>, BTreeSet<_>) = graph.keys().cloned().unzip();
                let before = graph.len();
                graph.retain(|(from, to), _| used.contains(from) && users.contains(to));
                if graph.len() == before {
                    break;
                }
            }
            faults.extend(graph.into_values().map(|example| format!("{root}: {example}")));
        }
    }
    assert!(faults.is_empty(), "these imports form circles: {faults:#?}");
}

/// A comparison such as `backend == Backend::MariaDb` would compile beside a new backend, and give
/// that one a wrong answer.
#[test]
fn only_the_dialects_and_the_backend_type_name_a_backend() {
    for Module { file, paths, .. } in modules() {
        let is_allowed =
            file.ends_with("sql/backend.rs") || file.parent().unwrap().ends_with("dialect");
        let names_one = |path: &Segments| path.iter().rev().skip(1).any(|name| name == "Backend");
        assert!(is_allowed || !paths.iter().any(names_one), "{} names a backend", file.display());
    }
}

#[test]
fn the_editor_knows_every_backend() {
    // Serde lists every variant when it meets an unknown one.
    let complaint = serde_json::from_str::<Backend>(r#""?""#).unwrap_err().to_string();
    let names: Vec<&str> = complaint.split('`').skip(3).step_by(2).collect();
    assert!(names.len() >= 3, "{complaint}");
    let editor = std::fs::read_to_string(in_workspace("app/editor/element.ts")).unwrap();
    for name in names {
        assert!(editor.contains(&format!("[\"{name}\", ")), "the editor lacks {name}");
    }
}

#[test]
fn the_project_uses_none_of_the_paths_that_it_keeps_for_earlier_releases() {
    let kept = "secss_shared: certificate directives envelope evidence export key keyfile outline \
        overview proof tree, secss_engine: watch Lawful Hindsight Border Ripple, crate: signature";
    for Module { file, paths, .. } in modules().filter(|module| !module.file.ends_with("compat.rs"))
    {
        for (root, names) in kept.split(", ").filter_map(|group| group.split_once(':')) {
            let is_kept = |path: &&Segments| {
                let is_named = |name: &str| match name.starts_with(char::is_uppercase) {
                    true => path.last().is_some_and(|last| last == name) && path.len() == 3,
                    false => path.get(1).is_some_and(|module| module == name),
                };
                path[0] == root && names.split_whitespace().any(is_named)
            };
            assert_eq!(paths.iter().find(is_kept), None, "in {}", file.display());
        }
    }
}

#[test]
fn every_module_opens_with_its_job() {
    for Module { file, text, .. } in modules() {
        assert!(text.starts_with("//! "), "{} has no opening comment", file.display());
    }
}

/// A process serves many registries, so each one's state belongs in its `Registry` value.
#[test]
fn the_server_keeps_no_state_in_statics() {
    for Module { file, text, .. } in Crate::read("server/src").modules.into_values() {
        let declares = |line: &&str| line.split_whitespace().take(2).any(|word| word == "static");
        assert_eq!(text.lines().find(declares), None, "in {}", file.display());
    }
}
