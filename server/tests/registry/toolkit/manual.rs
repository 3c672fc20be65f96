//! Checks the manual's commands and acts, the XML Schema and the help against the real binary.

use std::collections::BTreeSet;
use std::net::TcpListener;

use super::summaries;
use crate::kit::{Backend, Gateway};

/// The XML Schema of acts that the manual publishes.
const SCHEMA: &str = include_str!("../../../../docs/act.xsd");

/// Returns the language and the text of each fenced block in a Markdown page.
fn blocks(page: &str) -> impl Iterator<Item = (&str, &str)> {
    page.split("```").skip(1).step_by(2).map(|block| block.split_once('\n').unwrap())
}

/// Returns the text of all the page's fenced blocks in `language`, joined in order.
fn joined_blocks(page: &str, language: &str) -> String {
    blocks(page).filter(|(own, _)| *own == language).map(|(_, text)| text).collect()
}

/// Runs the tutorial's `sh` blocks as one script. Every other block is output that the `sh` block
/// before it must print.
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
fn the_acts_in_the_reference_pages_load_and_fit_the_xml_schema() {
    let basics = include_str!("../../../../docs/act.md");
    let more = include_str!("../../../../docs/governance.md");
    let first = blocks(basics).find(|(language, _)| *language == "xml").unwrap().1.to_owned();
    for (page, act) in [
        (basics, first),
        (more, format!("<Configuration>{}</Configuration>", joined_blocks(more, "xml"))),
    ] {
        let office = Gateway::new(Backend::Sqlite.database(), act);
        office.database.run(&joined_blocks(page, "sql"));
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

/// When the act's reader meets an unknown attribute or element, its error lists the ones that it
/// accepts. The test provokes that error in every element, and compares the lists with the schema.
#[test]
fn the_schema_has_just_the_elements_and_attributes_that_the_reader_takes() {
    let schema = roxmltree::Document::parse(SCHEMA).unwrap();
    let office = Gateway::new(Backend::Sqlite.database(), "");
    let parts = |element: &str, tag: &str, attribute: &str| -> BTreeSet<&str> {
        let own = schema
            .root_element()
            .children()
            .find(|node| node.attribute("name") == Some(element))
            .unwrap();
        own.descendants()
            .filter(|node| node.has_tag_name(tag))
            .filter_map(|node| node.attribute(attribute))
            .collect()
    };
    office.database.run("CREATE TABLE t (a INTEGER)");
    let mut paths = vec![vec!["Configuration"]];
    let mut seen = BTreeSet::new();
    while let Some(path) = paths.pop() {
        let name = *path.last().unwrap();
        let children = parts(name, "element", "ref");
        paths.extend(
            children
                .iter()
                .filter(|child| seen.insert(**child))
                .map(|child| [&path[..], &[*child]].concat()),
        );
        let wrap = |inner: String, outer: &&str| match *outer {
            "Role" => format!(r#"<Role name="a">{inner}</Role>"#),
            "Restriction" => format!(r#"<Restriction table="t">{inner}</Restriction>"#),
            _ => format!("<{outer}>{inner}</{outer}>"),
        };
        let inner = format!(r#"<{name} zzzzzzzzzzzzzzzz=""><qqqqqqqqqqqqqqqq/></{name}>"#);
        office.write("act.xml", path.iter().rev().skip(1).fold(inner, wrap));
        let errors =
            summaries(&office.secss("act check act.xml --json").json()["Errors"], &["Message"]);
        let offered = |prefix: &str, marks: [char; 2]| -> BTreeSet<&str> {
            let hint = errors
                .iter()
                .find_map(|error| error.split_once(prefix))
                .map_or("", |found| found.1);
            hint.split(marks).skip(1).step_by(2).collect()
        };
        let mut attributes = offered("It takes", ['`', '`']);
        // The reader accepts a separation's `type` only to say that `first` and `then` replace it.
        attributes.retain(|attribute| (name, *attribute) != ("Separation", "type"));
        assert_eq!(attributes, parts(name, "attribute", "name"), "{name}");
        assert_eq!(offered("It holds", ['<', '>']), children, "{name}");
    }
    assert!(seen.len() > 30);
}

#[test]
fn every_toolkit_command_has_an_example_a_json_flag_and_a_completion() {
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
