/* Leaves it to its host to bring Python, as an export of PythonFMU does. */
#include "core.h"

extern char _Py_NoneStruct;
int PyGILState_Ensure(void);
void PyGILState_Release(int);
int PyRun_SimpleString(const char *);

Status compute(Fmu *fmu) {
    int lock = PyGILState_Ensure();
    /* `math` may be a library of its own, which needs Python's symbols too. */
    V(works) = PyRun_SimpleString("import math; assert math.sqrt(4) == 2") == 0;
    PyGILState_Release(lock);
    V(der_x) = *(volatile char *)&_Py_NoneStruct * 0;
    return OK;
}

void react(Fmu *fmu) { (void)fmu; }
