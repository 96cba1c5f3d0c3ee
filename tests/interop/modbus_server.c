/* A device on libmodbus, which also encodes the numbers. Serves the serial port given, or else a free TCP port. */
#include <arpa/inet.h>
#include <errno.h>
#include <modbus/modbus.h>
#include <stdio.h>
#include <string.h>

static modbus_mapping_t *memory(void) {
    modbus_mapping_t *map = modbus_mapping_new(8, 8, 200, 16);
    float temperature = 391.5f;
    int32_t bits;
    memcpy(&bits, &temperature, sizeof bits);
    MODBUS_SET_INT32_TO_INT16(map->tab_input_registers, 0, bits);
    MODBUS_SET_INT32_TO_INT16(map->tab_input_registers, 2, -123456);
    MODBUS_SET_INT64_TO_INT16(map->tab_input_registers, 4, INT64_C(5000000000));
    map->tab_input_registers[8] = (uint16_t)-10;
    map->tab_input_registers[9] = 0x8000;
    map->tab_input_registers[10] = map->tab_input_registers[1];
    map->tab_input_registers[11] = map->tab_input_registers[0];
    for (int address = 0; address < 200; address++) map->tab_registers[address] = 1000 + address;
    map->tab_bits[3] = map->tab_input_bits[5] = 1;
    return map;
}

int main(int argc, char **argv) {
    modbus_t *link = argc > 1 ? modbus_new_rtu(argv[1], 19200, 'N', 8, 1) : modbus_new_tcp("127.0.0.1", 0);
    modbus_mapping_t *map = memory();
    struct sockaddr_in place = {0};
    socklen_t size = sizeof place;
    int listener = -1;
    modbus_set_slave(link, 7);
    if (argc > 1 ? modbus_connect(link) : (listener = modbus_tcp_listen(link, 1)) < 0) {
        fprintf(stderr, "cannot serve: %s\n", modbus_strerror(errno));
        return 1;
    }
    if (argc == 1) getsockname(listener, (struct sockaddr *)&place, &size);
    printf("%d\n", ntohs(place.sin_port));
    fflush(stdout);
    while (argc > 1 || modbus_tcp_accept(link, &listener) >= 0) {
        uint8_t request[MODBUS_MAX_ADU_LENGTH];
        int length;
        while ((length = modbus_receive(link, request)) >= 0)
            if (length) modbus_reply(link, request, length, map);
        if (argc > 1) break;
        modbus_close(link);
    }
    return 1;
}
