from native import assert_example_runs, library
from support import need


def test_the_fmu_patient_has_its_day_under_the_systemc_controller(hybridge, tmp_path):
    need("cc", "c++", "cmake", "make", "/usr/include/systemc.h")
    library(hybridge)
    assert_example_runs(hybridge, "fmu", tmp_path)
