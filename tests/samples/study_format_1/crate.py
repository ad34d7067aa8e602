import openmdao.api as om


class Crate(om.Group):
    def initialize(self):
        self.options.declare("walls", types=int)
        self.options.declare("lid", default=True)

    def setup(self):
        lid = " + lid_thickness" if self.options["lid"] else ""
        wood = f"0.01 * {self.options['walls']} * width * height + width**2 * (0.01{lid})"
        box = om.ExecComp()
        box.add_expr(
            "volume = width**2 * height",
            volume={"units": "m**3"},
            width={"val": 0.5, "units": "m"},
            height={"val": 0.5, "units": "m"},
        )
        box.add_expr(f"mass = density * ({wood})", mass={"units": "kg"})
        self.add_subsystem("box", box, promotes=["*"])
