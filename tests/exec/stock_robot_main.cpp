extern "C" int run_stock_robot(int argc, char** argv);

int main(int argc, char** argv) { return run_stock_robot(argc, argv); }
