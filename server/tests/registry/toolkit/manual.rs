//! The manual's commands and acts, the XML Schema and the help, held against the real thing.

use std::collections::BTreeSet;
use std::net::TcpListener;

use super::each;
use crate::kit::{Backend, Gateway};

const SCHEMA: &str = include_str!("../../../../docs/act.xsd");

/// Each fenced block of a page, with its language.
fn blocks(page: &str) -> impl Iterator<Item = (&str, &str)> {
    page.split("```").skip(1).step_by(2).map(|block| block.split_once('\n').unwrap())
}

fn joined(page: &str, language: &str) -> String {
    blocks(page).filter(|(own, _)| *own == language).map(|(_, text)| text).collect()
}

#[test]
fn the_tutorial_runs_and_prints_what_it_says() {
    let address = TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().to_string();
    let page = include_str!("../../../../docs/tutorial.md").replace("127.0.0.1:8080", &address);
    let mut script = format!(
        "set -e; mkdir empty; cd empty; trap 'kill $! 2>/dev/null || true' EXIT; PATH=${{SECSS%/*}}:$PATH
         export SECSS_LISTEN={address} SECSS_URL=http://{address}\n"
    );
    let mut expected = Vec::new();
    for (language, text) in blocks(&page) {
        match language {
            "sh" => script += &format!("echo '=next='\n{text}"),
            _ => expected.push((script.matches("=next=").count(), text.trim())),
        }
    }
    let ran = Gateway::new(Backend::Sqlite.database(), "").shell(&script).sound();
    let outputs: Vec<&str> = ran.out.split("=next=").collect();
    assert!(expected.len() >= 5);
    for (step, text) in expected {
        assert!(outputs[step].contains(text), "no {text:?} in {}", outputs[step]);
    }
}

#[test]
fn the_references_acts_load_and_fit_the_schema() {
    let basics = include_str!("../../../../docs/act.md");
    let more = include_str!("../../../../docs/governance.md");
    let first = blocks(basics).find(|(language, _)| *language == "xml").unwrap().1.to_owned();
    for (page, act) in
        [(basics, first), (more, format!("<Configuration>{}</Configuration>", joined(more, "xml")))]
    {
        let office = Gateway::new(Backend::Sqlite.database(), act);
        office.database.run(&joined(page, "sql"));
        office.write("act.xsd", SCHEMA);
        office.secss("act check act.xml").sound();
        office.shell("xmllint --noout --schema act.xsd act.xml").sound();
        for (right, wrong) in
            [("<Field ", "<Feld "), ("type=\"SELECT", "type=\"READ"), (" Id=", " name=")]
        {
            office.write(
                "wrong.xml",
                String::from_utf8(office.read("act.xml")).unwrap().replace(right, wrong),
            );
            assert_ne!(
                office.shell("xmllint --noout --schema act.xsd wrong.xml").status,
                0,
                "{wrong}"
            );
        }
    }
}

/// The reader names all that it takes when it meets something unknown.
#[test]
fn the_schema_has_just_the_elements_and_attributes_that_the_reader_takes() {
    let schema = roxmltree::Document::parse(SCHEMA).unwrap();
    let office = Gateway::new(Backend::Sqlite.database(), "");
    let parts = |element: &str, tag: &str, attribute: &str| -> BTreeSet<&str> {
        let own = schema
            .root_element()
            .children()
            .find(|it| it.attribute("name") == Some(element))
            .unwrap();
        own.descendants()
            .filter(|it| it.has_tag_name(tag))
            .filter_map(|it| it.attribute(attribute))
            .collect()
    };
    office.database.run("CREATE TABLE t (a INTEGER)");
    let mut paths = vec![vec!["Configuration"]];
    let mut seen = BTreeSet::new();
    while let Some(path) = paths.pop() {
        let name = *path.last().unwrap();
        let children = parts(name, "element", "ref");
        paths.extend(
            children.iter().filter(|it| seen.insert(**it)).map(|it| [&path[..], &[*it]].concat()),
        );
        let wrap = |inner: String, outer: &&str| match *outer {
            "Role" => format!(r#"<Role name="a">{inner}</Role>"#),
            "Restriction" => format!(r#"<Restriction table="t">{inner}</Restriction>"#),
            _ => format!("<{outer}>{inner}</{outer}>"),
        };
        let inner = format!(r#"<{name} zzzzzzzzzzzzzzzz=""><qqqqqqqqqqqqqqqq/></{name}>"#);
        office.write("act.xml", path.iter().rev().skip(1).fold(inner, wrap));
        let errors = each(&office.secss("act check act.xml --json").json()["Errors"], &["Message"]);
        let offered = |opening: &str, marks: [char; 2]| -> BTreeSet<&str> {
            let hint = errors.iter().find_map(|it| it.split_once(opening)).map_or("", |it| it.1);
            hint.split(marks).skip(1).step_by(2).collect()
        };
        let mut attributes = offered("It takes", ['`', '`']);
        // It is read only to say that `first` and `then` replace it.
        attributes.retain(|it| (name, *it) != ("Separation", "type"));
        assert_eq!(attributes, parts(name, "attribute", "name"), "{name}");
        assert_eq!(offered("It holds", ['<', '>']), children, "{name}");
    }
    assert!(seen.len() > 30);
}

#[test]
fn every_command_has_an_example_json_and_completions() {
    let office = Gateway::new(Backend::Sqlite.database(), "");
    let completions = office.secss("completions bash | tee completions.bash").sound().out;
    office.shell("bash -n completions.bash").sound();
    for (group, names) in [
        ("act", "init check explain test diff sign schema"),
        ("audit", "grants workflow scenarios history"),
    ] {
        for name in names.split(' ') {
            let help = office.secss(&format!("{group} {name} --help")).sound().out;
            assert!(
                help.contains(&format!("Example:\n  secss {group} {name}"))
                    && help.contains("--json"),
                "{help}"
            );
            assert!(completions.contains(name));
        }
    }
}
