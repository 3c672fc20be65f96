//! Reads a crate's source files, and finds which other files each of them imports.

use std::collections::{BTreeMap, BTreeSet};
use std::iter::Peekable;
use std::path::{Path, PathBuf};

use proc_macro2::token_stream::IntoIter;
use proc_macro2::{Delimiter, Spacing, TokenStream, TokenTree};

/// The segments of a path, such as `["write", "batch"]`. The crate's root has none.
pub type Segments = Vec<String>;

/// The files of one crate, by their modules' paths.
pub struct Crate {
    pub modules: BTreeMap<Segments, Module>,
}

/// One source file, without its unit tests.
#[derive(Default)]
pub struct Module {
    pub file: PathBuf,
    pub text: String,
    /// Every path that it names, in a `use` or anywhere else.
    pub paths: Vec<Segments>,
    /// What each name that a `use` brings in stands for.
    imported: BTreeMap<String, Segments>,
}

/// Returns the path of a file or folder of the workspace.
pub fn in_workspace(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().unwrap().join(path)
}

impl Crate {
    /// Reads the crate whose source is in this folder of the workspace.
    pub fn read(folder: &str) -> Self {
        let mut modules = BTreeMap::new();
        read_folder(&in_workspace(folder), &[], &mut modules);
        Self { modules }
    }

    /// Returns each pair of a module and another whose items it uses.
    pub fn imports(&self) -> BTreeSet<(&Segments, Segments)> {
        let mut imports = BTreeSet::new();
        for (name, module) in &self.modules {
            let targets = module.paths.iter().filter_map(|path| self.resolve(name, path));
            imports.extend(targets.map(|target| (name, target)));
        }
        imports
    }

    /// Returns the module that defines what `path` means in `from`, following every re-export.
    fn resolve(&self, from: &[String], path: &[String]) -> Option<Segments> {
        let mut module = from.to_vec();
        for (position, segment) in path.iter().enumerate() {
            let child = [module.as_slice(), std::slice::from_ref(segment)].concat();
            let rest = &path[position + 1..];
            match segment.as_str() {
                "crate" => module.clear(),
                "super" => drop(module.pop()),
                "self" => {}
                _ if self.modules.contains_key(&child) => module = child,
                // The path starts with another crate, a local item, or a name whose `use` counts.
                _ if position == 0 => return None,
                _ => match self.modules[&module].imported.get(segment) {
                    Some(origin) => return self.resolve(&module, &[origin, rest].concat()),
                    None => break,
                },
            }
        }
        Some(module)
    }
}

fn read_folder(folder: &Path, parent: &[String], modules: &mut BTreeMap<Segments, Module>) {
    for entry in std::fs::read_dir(folder).unwrap() {
        let file = entry.unwrap().path();
        let stem = file.file_stem().unwrap().to_str().unwrap().to_owned();
        let mut name = parent.to_vec();
        if !["mod", "lib", "main"].contains(&stem.as_str()) {
            name.push(stem);
        }
        if file.is_dir() {
            read_folder(&file, &name, modules);
        } else if file.extension().is_some_and(|extension| extension == "rs") {
            let text = std::fs::read_to_string(&file).unwrap();
            let text = text.split("#[cfg(test)]\nmod tests").next().unwrap().to_owned();
            // A binary beside a library uses that as any other crate does.
            if file.ends_with("main.rs") && folder.join("lib.rs").exists() {
                continue;
            }
            let tokens = text.parse().unwrap();
            let mut module = Module { file, text, ..Module::default() };
            module.scan(tokens);
            modules.insert(name, module);
        }
    }
}

impl Module {
    fn scan(&mut self, tokens: TokenStream) {
        let mut tokens = tokens.into_iter().peekable();
        while let Some(token) = tokens.next() {
            match token {
                TokenTree::Group(group) => self.scan(group.stream()),
                TokenTree::Ident(word) if word == "use" => self.path(Vec::new(), &mut tokens, true),
                TokenTree::Ident(word) if take_colons(&mut tokens) => {
                    self.path(vec![word.to_string()], &mut tokens, false);
                }
                _ => {}
            }
        }
    }

    /// Reads the rest of a path, which in a `use` may branch in braces.
    fn path(&mut self, mut path: Segments, tokens: &mut Peekable<IntoIter>, is_use: bool) {
        loop {
            match tokens.peek() {
                Some(TokenTree::Ident(word)) => path.push(word.to_string()),
                Some(TokenTree::Group(group))
                    if is_use && group.delimiter() == Delimiter::Brace =>
                {
                    let mut branches = group.stream().into_iter().peekable();
                    while branches.peek().is_some() {
                        self.path(path.clone(), &mut branches, true);
                        branches.find(|token| token.to_string() == ",");
                    }
                    tokens.next();
                    return;
                }
                _ => break,
            }
            tokens.next();
            if !take_colons(tokens) {
                break;
            }
        }
        if let Some(name) = path.iter().rfind(|name| is_use && *name != "self") {
            self.imported.insert(name.clone(), path.clone());
        }
        self.paths.extend((!path.is_empty()).then_some(path));
    }
}

/// Takes `::` if it comes next.
fn take_colons(tokens: &mut Peekable<IntoIter>) -> bool {
    let starts_pair = |token: &TokenTree| match token {
        TokenTree::Punct(mark) => mark.as_char() == ':' && mark.spacing() == Spacing::Joint,
        _ => false,
    };
    tokens.next_if(starts_pair).is_some() && tokens.next().is_some()
}
