//! The `[parameters]` table, and the formulas and functions that use its names.

use std::cell::RefCell;
use std::sync::atomic::{AtomicBool, Ordering};

use num_complex::Complex64;
use stochelm_formats::curve::Curve;
use stochelm_formats::document::{Item, Table};
use stochelm_formats::expression::Continuation;
use stochelm_formats::expression::check_variable_name;
use stochelm_formats::{Error, Place, Result};

use crate::Point3;
use crate::band::Band;
use crate::draw::{Draw, MEANS, State, drawn};
use crate::function::{Argument, Batch};
use crate::goal::{DesignVariable, MOST_DESIGN_VARIABLES};
use crate::law::{self, Law};
use crate::rule::Held;
use crate::rule::{Rule, VARIABLES, WAVELENGTH};
use crate::tables::{self, Files};
use crate::ties::Samples;
use crate::usage::{Face, Reading, Usage, Use};
use crate::{Role, Sweep};

pub(crate) const FIELD_KEYS: [&str; 6] =
    ["covariance", "length", "region", "modes", "captured_variance", "smoothness"];

#[derive(Debug)]
pub struct Parameter {
    pub name: String,
    pub place: Place,
    kind: Kind,
    usage: Usage,
}

#[derive(Debug)]
#[expect(clippy::large_enum_variant, reason = "a problem has few")]
enum Kind {
    Constant(Complex64),
    Rule(Rule),
    /// The table waits here until the constants that it may use are known.
    Random {
        law: Option<Law>,
        is_field: bool,
    },
}

/// What a rule depends on, directly or through parameters.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Uses {
    pub(crate) place: bool,
    pub(crate) field: bool,
    pub(crate) z: bool,
    pub(crate) wavenumber: bool,
    pub(crate) frequency: bool,
    pub(crate) chance: bool,
    pub(crate) complex: bool,
}

#[derive(Debug)]
pub struct Parameters {
    /// Those of the table, and then the wavelength.
    all: Vec<Parameter>,
    pub(crate) tables: Vec<(String, Curve)>,
    /// Whether any value so far has used a caller's function.
    calls: AtomicBool,
    pub sweeps: Vec<Sweep>,
    pub designs: Vec<DesignVariable>,
    pub(crate) samples: Vec<Samples>,
    reading: Reading,
}

impl Parameter {
    /// Whether any value has used it so far.
    pub fn is_used(&self) -> bool {
        !self.usage.all().is_empty()
    }

    /// The faces on which it is used, unless it is used elsewhere too.
    pub(crate) fn faces(&self) -> Option<Vec<Face>> {
        self.usage.all().into_iter().map(|it| it.face).collect()
    }
}

impl Parameters {
    /// A swept parameter takes its value from the `row`, or else its first one.
    pub(crate) fn read(
        root: &Table,
        files: &RefCell<Files>,
        row: &[(String, f64)],
    ) -> Result<Self> {
        let tables = tables::read(root.optional("tables", Item::table)?, files)?;
        let items = root.optional("parameters", Item::table)?.map_or(&[][..], Table::items);
        let names: Vec<&str> =
            VARIABLES.into_iter().chain(items.iter().map(Item::key)).chain([WAVELENGTH]).collect();
        let (mut sweeps, mut designs, mut samples) = (Vec::new(), Vec::new(), Vec::new());
        let parameter = |item: &Item| {
            check_variable_name(item.key()).map_err(|fault| item.error(fault))?;
            if VARIABLES.contains(&item.key()) {
                return Err(item.error(format!(
                    "the name `{}` is reserved for a variable; choose another",
                    item.key()
                )));
            }
            let kind = match (item.as_table(), Rule::read(item, &names, &tables)?, item.as_list()) {
                (Some(table), ..) if let Some(sweep) = Sweep::read(item.key(), table)? => {
                    let value =
                        row.iter().find(|it| it.0 == sweep.name).map_or(sweep.values[0], |it| it.1);
                    sweeps.push(sweep);
                    Kind::Constant(value.into())
                }
                (Some(table), ..)
                    if let Some(design) = DesignVariable::read(item.key(), table)? =>
                {
                    if designs.len() == MOST_DESIGN_VARIABLES {
                        return Err(item.error(format!(
                            "there may be at most {MOST_DESIGN_VARIABLES} design variables"
                        )));
                    }
                    Kind::Constant(designs.push_mut(design).value.into())
                }
                (Some(table), ..) if let Some(own) = Samples::read(item.key(), table, files)? => {
                    match samples.push_mut(own).law() {
                        Ok(law) => Kind::Random { law: Some(law), is_field: false },
                        Err(value) => Kind::Constant(value.into()),
                    }
                }
                (Some(table), ..) => {
                    table.allow(
                        &[&law::KEYS[..], &FIELD_KEYS, &["sweep", "design", "samples"]].concat(),
                    )?;
                    Kind::Random { law: None, is_field: table.get("covariance").is_some() }
                }
                (_, Some(rule), _) => Kind::Rule(rule),
                (.., Some(_)) => {
                    let [re, im] =
                        item.pair("a number, a formula, a pair [re, im] or a distribution")?;
                    Kind::Constant(Complex64::new(re.number()?, im.number()?))
                }
                _ => Kind::Constant(item.number()?.into()),
            };
            Ok(Parameter {
                name: item.key().into(),
                place: item.place().clone(),
                kind,
                usage: Usage::default(),
            })
        };
        let (place, kind) = (root.place().clone(), Kind::Rule(Rule::wavelength(root.place())));
        let wavelength =
            Parameter { name: WAVELENGTH.into(), place, kind, usage: Usage::default() };
        wavelength.usage.note(Use::default());
        let all = items.iter().map(parameter).chain([Ok(wavelength)]).collect::<Result<_>>()?;
        let (mut all, mut done) = (
            Self {
                all,
                tables,
                calls: false.into(),
                sweeps,
                designs,
                samples,
                reading: Reading::new(Role::Mesh),
            },
            vec![false; items.len() + 1],
        );
        (0..items.len())
            .try_for_each(|index| all.check_cycles(index, &mut Vec::new(), &mut done))?;
        for (index, item) in items.iter().enumerate() {
            let (Some(table), Kind::Random { law: None, .. }) =
                (item.as_table(), &all.all[index].kind)
            else {
                continue;
            };
            if let Some(value) = Law::constant(table, &|item| all.constant(item))? {
                all.all[index].kind = Kind::Constant(value.into());
                continue;
            }
            let read = Law::read(table, &|item| all.constant(item))?;
            if let Kind::Random { law, .. } = &mut all.all[index].kind {
                *law = Some(read);
            }
        }
        all.reading = Reading::new(Role::Load);
        Ok(all)
    }

    /// Reads something, and notes that the parameters which it uses have this role.
    pub(crate) fn acting_on<T>(&self, role: Role, read: impl FnOnce() -> T) -> T {
        self.reading.during(Use { role, ..self.reading.now() }, read)
    }

    /// Reads something, and notes that it asks for its parameters only on a face.
    pub(crate) fn on_face<T>(&self, face: Face, read: impl FnOnce() -> T) -> T {
        self.reading.during(Use { face: Some(face), ..self.reading.now() }, read)
    }

    /// The role of the parameter of this name.
    pub fn role(&self, name: &str) -> Role {
        self.uses_of(name).map(|it| it.role).max().unwrap_or_default()
    }

    fn uses_of(&self, name: &str) -> impl Iterator<Item = Use> {
        self.find(name).into_iter().flat_map(|index| self.all[index].usage.all())
    }

    pub(crate) fn has(&self, name: &str) -> bool {
        self.find(name).is_some()
    }

    /// The name and the value of each swept parameter.
    pub fn row(&self) -> Vec<(String, f64)> {
        let value = |it: &Parameter| match it.kind {
            Kind::Constant(value) if self.sweeps.iter().any(|sweep| sweep.name == it.name) => {
                Some((it.name.clone(), value.re))
            }
            _ => None,
        };
        self.all.iter().filter_map(value).collect()
    }

    /// The operation by which a rule has no value at complex frequencies, if it has one and is no load.
    pub(crate) fn obstacle(&self, rule: &Rule) -> Option<&'static str> {
        let (mut order, mut known) =
            (Vec::new(), vec![("k", Continuation::Analytic), ("f", Continuation::Analytic)]);
        self.needed(rule, &mut order);
        for Parameter { name, kind, .. } in order.into_iter().map(|it| &self.all[it]) {
            if let Kind::Rule(inner) = kind {
                known.push((name, inner.continuation(&known)));
            }
        }
        match rule.continuation(&known) {
            Continuation::None(operation) if self.reading.now().role != Role::Load => {
                Some(operation)
            }
            _ => None,
        }
    }

    fn check_cycles(&self, index: usize, path: &mut Vec<usize>, done: &mut [bool]) -> Result<()> {
        let (parameter @ Parameter { kind: Kind::Rule(rule), .. }, false) =
            (&self.all[index], done[index])
        else {
            return Ok(());
        };
        if let Some(start) = path.iter().position(|&other| other == index) {
            let names: Vec<_> =
                path[start..].iter().chain([&index]).map(|&i| &*self.all[i].name).collect();
            return Err(parameter.place.error(format!(
                "`{}` is defined by itself, as {}; give one of them a value",
                parameter.name,
                names.join(" → ")
            )));
        }
        if path.len() == 100 {
            return Err(parameter.place.error("parameters are nested more than 100 deep"));
        }
        path.push(index);
        rule.variables()
            .into_iter()
            .filter_map(|name| self.find(name))
            .try_for_each(|next| self.check_cycles(next, path, done))?;
        path.pop();
        done[index] = true;
        Ok(())
    }

    fn find(&self, name: &str) -> Option<usize> {
        self.all.iter().position(|parameter| parameter.name == name)
    }

    pub fn get(&self, index: usize) -> &Parameter {
        &self.all[index]
    }

    /// The distribution of a random parameter.
    pub fn law(&self, index: usize) -> Option<Law> {
        if let Kind::Random { law, .. } = self.all[index].kind { law } else { None }
    }

    /// The number, the name and the distribution of each random parameter that is used.
    pub fn random(&self) -> impl Iterator<Item = (usize, &str, Law)> {
        let used = self.all.iter().enumerate().filter(|it| it.1.is_used());
        used.filter_map(|(index, it)| Some((index, &*it.name, self.law(index)?)))
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.all.len() == 1 && self.tables.is_empty()
    }

    /// Each that is the same everywhere and calls no function, after those that it uses, and with its formula unless it is random.
    pub(crate) fn definitions(&self) -> Vec<(String, Option<String>)> {
        let (mut order, mut all) = (Vec::new(), Vec::<(String, Option<String>)>::new());
        for (index, parameter) in self.all.iter().enumerate() {
            if let Kind::Rule(rule) = &parameter.kind {
                self.needed(rule, &mut order);
            }
            order.push(index);
        }
        for Parameter { name, kind, .. } in order.into_iter().map(|index| &self.all[index]) {
            let is_known =
                |name: &str| ["f", "k"].contains(&name) || all.iter().any(|it| it.0 == name);
            let text = match kind {
                _ if is_known(name) => continue,
                Kind::Constant(Complex64 { re, im: 0.0 }) => Some(format!("{re:e}")),
                Kind::Constant(Complex64 { re, im }) => Some(format!("{re:e} + {im:e}*i")),
                Kind::Rule(rule)
                    if !rule.is_function() && rule.variables().into_iter().all(is_known) =>
                {
                    rule.text().map(String::from)
                }
                Kind::Random { is_field: false, .. } => None,
                _ => continue,
            };
            all.push((name.clone(), text));
        }
        all
    }

    /// Notes that something other than a value uses the parameter of this name.
    pub(crate) fn mark_used(&self, name: &str) {
        self.find(name).into_iter().for_each(|index| self.all[index].usage.note(Use::default()));
    }

    /// Notes all that the same parameters of a variant are used for.
    pub(crate) fn share(&self, variant: &Self) {
        for own in &self.all {
            variant.uses_of(&own.name).for_each(|it| own.usage.note(it));
        }
        self.calls.fetch_or(variant.calls_functions(), Ordering::Relaxed);
    }

    /// Refuses a parameter that is used, and leaves a table somewhere in the band.
    pub(crate) fn check_tables(&self, band: &Band) -> Result<()> {
        self.all.iter().filter(|it| it.is_used()).try_for_each(|it| match &it.kind {
            Kind::Rule(rule) => rule.check_tables(band),
            _ => Ok(()),
        })
    }

    /// Whether any value uses a caller's function, which is costly to call and cannot be stored.
    pub fn calls_functions(&self) -> bool {
        self.calls.load(Ordering::Relaxed)
    }

    /// Notes that the keys hold such a function, although no value here may use it.
    pub fn forgo_storing(&self) {
        self.calls.store(true, Ordering::Relaxed);
    }

    /// Those that no value has used so far.
    pub fn unused(&self) -> impl Iterator<Item = &Parameter> {
        self.all.iter().filter(|parameter| !parameter.is_used())
    }

    /// The parameters on which a rule depends, each after those on which it depends itself.
    fn needed(&self, rule: &Rule, order: &mut Vec<usize>) {
        for index in rule.variables().into_iter().filter_map(|name| self.find(name)) {
            if !order.contains(&index) {
                if let Kind::Rule(inner) = &self.all[index].kind {
                    self.needed(inner, order);
                }
                order.push(index);
            }
        }
    }

    /// Reads the formula or function of an item, if it has one, and notes the parameters that it uses.
    pub(crate) fn rule(&self, item: &Item) -> Result<Option<(Rule, Uses)>> {
        let names: Vec<&str> =
            VARIABLES.into_iter().chain(self.all.iter().map(|it| &*it.name)).collect();
        let Some(rule) = Rule::read(item, &names, &self.tables)? else { return Ok(None) };
        let (mut order, mut uses, mut rules) = (Vec::new(), Uses::default(), vec![&rule]);
        self.needed(&rule, &mut order);
        for parameter in order.into_iter().map(|index| &self.all[index]) {
            parameter.usage.note(self.reading.now());
            match &parameter.kind {
                Kind::Constant(value) => uses.complex |= value.im != 0.0,
                Kind::Rule(inner) => rules.push(inner),
                Kind::Random { is_field, .. } => {
                    (uses.chance, uses.field) = (true, uses.field | is_field)
                }
            }
        }
        let any = |names: &[&str]| rules.iter().any(|it| names.iter().any(|name| it.uses(name)));
        self.calls.fetch_or(rules.iter().any(|it| it.is_function()), Ordering::Relaxed);
        uses.place = any(&VARIABLES[..3]);
        uses.complex |= rules.iter().any(|it| it.is_complex());
        (uses.z, uses.wavenumber, uses.frequency) = (any(&["z"]), any(&["k"]), any(&["f"]));
        Ok(Some((rule, uses)))
    }

    /// A real number that may depend on the scalar parameters of a draw, and whether it is random.
    pub(crate) fn number(&self, item: &Item, draw: &Draw) -> Result<(f64, bool)> {
        let is_plain = self.is_empty() && item.as_text().is_some();
        let Some((rule, uses)) = (if is_plain { None } else { self.rule(item)? }) else {
            return Ok((item.number()?, false));
        };
        let number = if uses.field { None } else { self.real(&rule, uses, draw)? };
        number.map(|number| (number, uses.chance)).ok_or_else(|| {
            item.expected("a real number that is the same everywhere and at every frequency")
        })
    }

    /// A reference value: that of an item at the parameters' means, if it is one positive number.
    /// Any fault but that of a caller's function is left to the item's own reader.
    pub(crate) fn at_means(&self, item: &Item) -> Result<Option<f64>> {
        let number = self.rule(item).and_then(|rule| match rule {
            Some((rule, uses)) => self.real(&rule, uses, &MEANS),
            None => item.number().map(Some),
        });
        match number {
            Err(error @ Error::Callback { .. }) => Err(error),
            number => Ok(number.ok().flatten().filter(|&number| number > 0.0)),
        }
    }

    /// The value of a rule for a draw, unless it is complex or depends on place or frequency.
    fn real(&self, rule: &Rule, uses: Uses, draw: &Draw) -> Result<Option<f64>> {
        if uses.place || uses.wavenumber || uses.frequency || uses.complex {
            return Ok(None);
        }
        let state = State { wavenumber: 0.0, frequency: None, held: None, draw };
        let value = self.evaluate(rule, state, &[[0.0; 3]])?[0];
        Ok((value.im == 0.0).then_some(value.re))
    }

    /// A real number that is not random.
    pub(crate) fn constant(&self, item: &Item) -> Result<f64> {
        match self.rule(item)? {
            Some((_, Uses { chance: true, .. })) => Err(item.expected("certain")),
            _ => Ok(self.number(item, &MEANS)?.0),
        }
    }

    /// A rule at one or more points.
    pub(crate) fn evaluate(
        &self,
        rule: &Rule,
        state: State<'_>,
        points: &[Point3],
    ) -> Result<Vec<Complex64>> {
        let held = state
            .held
            .map(|wavenumber| {
                let state = State {
                    wavenumber,
                    frequency: state.frequency.map(|it| it * wavenumber / state.wavenumber),
                    held: None,
                    ..state
                };
                self.arguments(rule, state, points, None).map(|known| Held { state, known })
            })
            .transpose()?;
        rule.evaluate(
            Batch::new(state, points),
            &self.arguments(rule, state, points, held.as_ref())?,
            held.as_ref(),
        )
    }

    /// The parameters that a rule needs.
    fn arguments(
        &self,
        rule: &Rule,
        state: State<'_>,
        points: &[Point3],
        held: Option<&Held<'_>>,
    ) -> Result<Vec<(&str, Argument)>> {
        let (mut order, mut known) = (Vec::new(), Vec::<(&str, Argument)>::new());
        self.needed(rule, &mut order);
        for (index, Parameter { name, kind, .. }) in order.into_iter().map(|i| (i, &self.all[i])) {
            let argument = match kind {
                Kind::Constant(value) => Argument::new(vec![*value], false, value.im != 0.0),
                Kind::Random { law, is_field } => {
                    let mean = law.map_or(0.0, Law::mean);
                    match (drawn(state.draw, index, mean, points), is_field) {
                        (Argument::Real(value), true) => {
                            Argument::RealArray(vec![value; points.len()])
                        }
                        (argument, _) => argument,
                    }
                }
                Kind::Rule(inner) => {
                    let any = |test: fn(&Argument) -> bool| {
                        known.iter().any(|(name, argument)| inner.uses(name) && test(argument))
                    };
                    let varies =
                        any(Argument::varies) || VARIABLES[..3].iter().any(|it| inner.uses(it));
                    let points = if varies { points } else { &points[..1] };
                    let values = inner.evaluate(Batch::new(state, points), &known, held)?;
                    let is_complex = match inner.is_function() {
                        true => values.iter().any(|value| value.im != 0.0),
                        false => inner.is_complex() || any(Argument::is_complex),
                    };
                    Argument::new(values, varies, is_complex)
                }
            };
            known.push((name, argument));
        }
        Ok(known)
    }
}
