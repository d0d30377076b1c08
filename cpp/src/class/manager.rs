//! What `-mem` adds to a class: the methods that describe its memory to a `dsp_memory_manager`, and take it from there.

use crate::plan::{Statics, Zone};
use crate::text::put;

/// The parts of a class that a manager allocates.
pub struct Managed<'a> {
    pub class: &'a str,
    pub double: bool,
    pub statics: &'a Statics,
    /// An instance's long lines and tables.
    pub zones: &'a [Zone],
    /// The cells of the instance itself that a frame reads and writes.
    pub accesses: [usize; 2],
}

impl Managed<'_> {
    /// Functions on the `State`. `describe` goes by the order in which `classInit` and `create` allocate.
    pub fn functions(&self) -> String {
        let mut infos = Vec::new();
        let object = |name: &str, bytes: &str, [reads, writes]: [usize; 2]| {
            format!("manager->info(\"{name}\", dsp_memory_manager::kObj_ptr, 0, {bytes}, {reads}, {writes});\n")
        };
        let array = |Zone { name, shape, accesses: [reads, writes], .. }: &Zone| {
            let (kind, bytes) = (if self.double { "Double" } else { "Float" }, format!("sizeof({shape})"));
            format!(
                "manager->info(\"{name}\", dsp_memory_manager::k{kind}_ptr, {bytes} / sizeof(real), {bytes}, {reads}, {writes});\n"
            )
        };
        for (table, filler) in &self.statics.filled {
            infos.push(array(table));
            infos.extend(
                filler.iter().map(|it| object(&format!("{}_filler", table.name), &format!("sizeof({it})"), [0; 2])),
            );
        }
        infos.push(object(self.class, "bytes", self.accesses));
        infos.extend(self.zones.iter().map(array));
        let mut out = String::new();
        put!(out, "static inline void describe(dsp_memory_manager* manager, std::size_t bytes) {{");
        put!(out, "manager->begin({});\n{}manager->end();\n}}\n", infos.len(), infos.concat());

        let each =
            |statement: &dyn Fn(&str) -> String| String::from_iter(self.zones.iter().map(|it| statement(&it.name)));
        let mut function = |head: &str, names: [&str; 2], body: String| {
            let unused = if self.zones.is_empty() {
                format!("(void){}, (void){};\n", names[0], names[1])
            } else {
                String::new()
            };
            put!(out, "static inline {head} {{\n{unused}{body}}}\n");
        };
        let taking = each(&|name| {
            format!(
                "if (!(s.{name} = static_cast<decltype(s.{name})>(manager->allocate(sizeof *s.{name})))) return false;\n"
            )
        });
        function("bool acquire(State& s, dsp_memory_manager* manager)", ["s", "manager"], taking + "return true;\n");
        let giving = each(&|name| format!("if (s.{name}) manager->destroy(s.{name});\ns.{name} = nullptr;\n"));
        function("void release(State& s, dsp_memory_manager* manager)", ["s", "manager"], giving);
        let keeping = each(&|name| format!("const auto {name} = &(*s.{name} = *other.{name});\n"));
        let kept = each(&|name| format!("s.{name} = {name};\n"));
        function("void assign(State& s, const State& other)", ["s", "other"], format!("{keeping}s = other;\n{kept}"));
        out
    }

    /// The class's own methods.
    pub fn methods(&self, base: &str) -> String {
        let (class, mut out) = (self.class, String::new());
        put!(out, "static dsp_memory_manager* fManager;\n");
        put!(
            out,
            "{class}() = default;\n{class}(const {class}&) = delete;\n{class}& operator=(const {class}&) = delete;\n"
        );
        put!(out, "static void memoryInfo() {{ {class}_parts::describe(fManager, sizeof({class})); }}");
        put!(out, "bool memoryCreate() {{ return {class}_parts::acquire(*fState, fManager); }}");
        put!(out, "void memoryDestroy() {{ {class}_parts::release(*fState, fManager); }}\n");
        put!(out, "static void classDestroy() {{");
        for name in self.statics.filled.iter().map(|(table, _)| format!("{class}_parts::{}", table.name)) {
            put!(out, "if ({name}) fManager->destroy({name});\n{name} = nullptr;");
        }
        put!(out, "}}\n\n// Gives null if the manager does.\nstatic {class}* create() {{");
        put!(out, "void* const memory = fManager->allocate(sizeof({class}));");
        put!(out, "{class}* const instance = memory ? new (memory) {class}() : nullptr;");
        put!(
            out,
            "if (!instance || instance->memoryCreate()) return instance;\ndestroy(instance);\nreturn nullptr;\n}}\n"
        );
        put!(out, "static void destroy({base}* base) {{\n{class}* const instance = static_cast<{class}*>(base);");
        put!(out, "instance->memoryDestroy();\ninstance->~{class}();\nfManager->destroy(instance);\n}}\n");
        put!(out, "virtual {class}* clone() {{\n{class}* const instance = create();\nif (!instance) return nullptr;");
        put!(out, "static_cast<{class}_parts::Zones&>(*instance) = *this;\ninstance->fSampleRate = fSampleRate;");
        put!(out, "{class}_parts::assign(*instance->fState, *fState);\nreturn instance;\n}}");
        out
    }
}
